//! Timings of the core's kernels, on simulated data: `cargo bench`.

mod autopsy;
mod competing;
mod groups;
mod hazard;
mod system;

fn main() {
    let mut criterion = criterion::Criterion::default().sample_size(10).configure_from_args();
    system::kernels(&mut criterion);
    competing::kernels(&mut criterion);
    autopsy::kernels(&mut criterion);
    groups::kernels(&mut criterion);
    hazard::kernels(&mut criterion);
    criterion.final_summary();
}
