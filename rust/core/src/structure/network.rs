//! A block that is neither series nor parallel in independent pieces, ready to evaluate.

use super::diagram::{Diagram, Term, too_tangled};
use super::layers::{self, Layer};
use super::minimal_sets::Family;
use super::plan::Plan;
use crate::Result;
use crate::numeric::Chance;

/// An order of variables this cheap is not worth bettering.
const CHEAP_PAIR_STEPS: usize = 10_000;
const MOST_LISTED_CUTS: f64 = 64.0;

/// Something independent of the network's other inputs.
#[derive(Debug)]
pub enum Input {
    Block(Plan),
    /// Several parts whose lives come from one source.
    Alike {
        source: usize,
        count: usize,
    },
}

#[derive(Debug)]
pub struct Network {
    pub inputs: Vec<Input>,
    pub layers: Vec<Layer>,
    /// The arithmetic that one variance takes.
    pub pair_steps: usize,
    /// The inputs in each minimal cut set, if there are few enough to try them all.
    pub listed_cuts: Option<Vec<Vec<usize>>>,
    cuts: Family,
    input_at: Vec<usize>,
}

impl Network {
    /// `input_of` gives the input behind each variable of the formula.
    pub(super) fn build(terms: &[Term], input_of: &[usize], inputs: Vec<Input>) -> Result<Self> {
        // Twin trains want each type's parts side by side; a chain of mixed pairs wants the written order.
        let written: Vec<usize> = (0..input_of.len()).collect();
        let (mut by_type, mut types_last) = (written.clone(), written.clone());
        by_type.sort_by_key(|&variable| input_of[variable]);
        types_last
            .sort_by_key(|&variable| matches!(inputs[input_of[variable]], Input::Alike { .. }));
        let mut orders = vec![by_type, written, types_last];
        orders.dedup();
        let mut best: Option<Self> = None;
        for order in orders {
            if best.as_ref().is_some_and(|best| best.pair_steps < CHEAP_PAIR_STEPS) {
                break;
            }
            if let Ok(network) = Self::in_order(terms, input_of, &order)
                && best.as_ref().is_none_or(|best| network.pair_steps < best.pair_steps)
            {
                best = Some(network);
            }
        }
        best.map(|network| Self { inputs, ..network }).ok_or_else(too_tangled)
    }

    fn in_order(terms: &[Term], input_of: &[usize], order: &[usize]) -> Result<Self> {
        let mut levels = vec![0; order.len()];
        for (level, &variable) in order.iter().enumerate() {
            levels[variable] = level;
        }
        let input_at: Vec<usize> = order.iter().map(|&variable| input_of[variable]).collect();
        let diagram = Diagram::build(terms, &levels)?;
        let (layers, pair_steps) = layers::build(&diagram, &input_at)?;
        let cuts = Family::minimal(&diagram, true)?;
        let inputs_of = |cut: Vec<usize>| cut.into_iter().map(|level| input_at[level]).collect();
        let listed_cuts = (cuts.size().0 <= MOST_LISTED_CUTS)
            .then(|| cuts.list().into_iter().map(inputs_of).collect());
        Ok(Self { inputs: Vec::new(), layers, pair_steps, listed_cuts, cuts, input_at })
    }

    /// The arithmetic that one mean takes.
    pub fn steps(&self) -> usize {
        self.layers.iter().map(Layer::link_count).sum()
    }

    /// The chance that the network works. `counts(input)` gives the chances that 0, 1, … of that
    /// input's units work.
    pub fn chance<'a>(
        &self,
        counts: impl Fn(usize) -> &'a [f64],
        buffers: &mut [Vec<Chance>; 2],
    ) -> Chance {
        let [mut next, mut values] = buffers.each_mut();
        next.clear();
        next.extend(FINAL);
        for layer in self.layers.iter().rev() {
            step_back(layer, counts(layer.input), next, values);
            std::mem::swap(&mut next, &mut values);
        }
        next[2].settled()
    }

    /// The chance of working from each state of each layer, and then from the final states.
    pub fn chances_by_state<'a>(&self, counts: impl Fn(usize) -> &'a [f64]) -> Vec<Vec<Chance>> {
        let mut values = vec![Vec::new(); self.layers.len()];
        values.push(FINAL.to_vec());
        for (rank, layer) in self.layers.iter().enumerate().rev() {
            let (here, below) = values.split_at_mut(rank + 1);
            step_back(layer, counts(layer.input), &below[0], &mut here[rank]);
        }
        values
    }

    /// For each input, how much reliability is lost if it alone changes from `counts` to `changed`.
    pub fn losses<'a>(
        &self,
        counts: impl Fn(usize) -> &'a [f64],
        changed: impl Fn(usize) -> &'a [f64],
    ) -> Vec<f64> {
        let values = self.chances_by_state(&counts);
        let mut losses = vec![0.0; self.inputs.len()];
        let mut reached = vec![0.0, 0.0, 1.0];
        for (layer, values) in self.layers.iter().zip(values.windows(2)) {
            let (counts, changed) = (counts(layer.input), changed(layer.input));
            let mut onward = vec![0.0; values[1].len()];
            let branches = layer.two_way().unwrap_or_default();
            let mut importance = 0.0;
            for (&reached, &[(low, _), (high, _)]) in reached[2..].iter().zip(branches) {
                onward[low as usize] += reached * counts[0];
                onward[high as usize] += reached * counts[1];
                importance += reached * values[1][high as usize].above(values[1][low as usize]);
            }
            losses[layer.input] = importance * (changed[0] - counts[0]);
            for state in 2 + branches.len()..layer.states {
                for working in 0..layer.outcomes {
                    for &(to, share) in layer.links(state, working) {
                        let weight = reached[state] * share;
                        onward[to as usize] += weight * counts[working];
                        losses[layer.input] += weight
                            * changed[working]
                            * values[0][state].above(values[1][to as usize]);
                    }
                }
            }
            reached = onward;
        }
        losses
    }

    /// The inputs in the minimal cut set whose parts have the largest sum of finite weights.
    pub fn heaviest_cut(&self, weights: &[f64]) -> Vec<usize> {
        let levels = self.cuts.heaviest(|level| weights[self.input_at[level]]);
        levels.into_iter().map(|level| self.input_at[level]).collect()
    }
}

const FINAL: [Chance; 2] = [Chance::FAILED, Chance::WORKING];

fn step_back(layer: &Layer, counts: &[f64], next: &[Chance], values: &mut Vec<Chance>) {
    const NOTHING: Chance = Chance { works: 0.0, fails: 0.0 };
    let add = |sum: Chance, to: u32, weight: f64| Chance {
        works: sum.works + weight * next[to as usize].works,
        fails: sum.fails + weight * next[to as usize].fails,
    };
    values.clear();
    values.extend(FINAL);
    if let Some(branches) = layer.two_way() {
        let (fails, works) = (counts[0], counts[1]);
        values.extend(
            branches.iter().map(|[low, high]| add(add(NOTHING, low.0, fails), high.0, works)),
        );
        return;
    }
    values.extend((2..layer.states).map(|state| {
        counts.iter().enumerate().fold(NOTHING, |sum, (working, chance)| {
            layer
                .links(state, working)
                .iter()
                .fold(sum, |sum, &(to, share)| add(sum, to, chance * share))
        })
    }));
}
