//! Bathtub and monotone hazards: a floor, plus the mass that a random measure has between an age
//! and the change point (Ho, *A Bayes method for a bathtub failure rate via two S-paths*).
//!
//! Ages are in units of the last age watched. Pairs are ordered as the falling side, then the
//! rising side. On each side "outer" is away from the change point, and "inner" toward it.

mod adjoint;
mod binned;
mod chains;
mod covariates;
mod curves;
mod exact;
mod filter;
mod fit;
mod junction;
mod kernel;
mod later;
mod levels;
mod mean;
mod measure;
mod paths;
mod pick;
mod prior;
mod samplers;
mod side;
mod sliding;
mod sweep;
mod timeline;
mod units;
mod walk;
mod wide;

pub use covariates::Covariates;
pub use curves::Curves;
pub use fit::{ChangePointLaw, Fit, Method, Plan, fit};
pub use later::Later;
pub use mean::MeanHazard;
pub use prior::{ChangePoint, Floor, Prior, Ramp};
pub use timeline::Timeline;
pub use units::Units;
