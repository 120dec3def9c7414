//! Finds the nodes that share nothing with the rest of a structure, in one depth-first pass.

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::Graph;

/// The graph below one node, cut off at the nodes that have a source. Each of those gets its
/// source as a single child, so that parts of one type share a descendant.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub graph: &'a Graph,
    pub source_of: &'a [Option<usize>],
}

impl View<'_> {
    pub fn below(&self, node: usize) -> impl Iterator<Item = usize> {
        let nodes = self.graph.gates().len();
        let (source, children): (_, &[usize]) = match self.source_of.get(node) {
            Some(Some(source)) => (Some(nodes + source), &[]),
            Some(None) => (None, &self.graph.gates()[node].children),
            None => (None, &[]),
        };
        source.into_iter().chain(children.iter().copied())
    }
}

#[derive(Clone, Copy)]
struct Visits {
    first: usize,
    left: usize,
    last: usize,
}

pub struct Sharing {
    /// For each node that is the only way to everything below it, whether it is itself used once.
    modules: FxHashMap<usize, bool>,
}

impl Sharing {
    pub fn find(view: View, root: usize) -> Self {
        let (mut visits, mut finished) = (FxHashMap::default(), Vec::new());
        date(view, root, &mut 0, &mut visits, &mut finished);
        // A node is a module when all visits below it fall within the first visit to it.
        let mut spans: FxHashMap<usize, (usize, usize)> = FxHashMap::default();
        let mut modules = FxHashMap::default();
        for node in finished {
            let own = visits[&node];
            let (first, last) = view.below(node).fold((usize::MAX, 0), |(first, last), child| {
                (first.min(spans[&child].0), last.max(spans[&child].1))
            });
            if own.first < first && last < own.left {
                modules.insert(node, own.last == own.left);
            }
            spans.insert(node, (first.min(own.first), last.max(own.last)));
        }
        Self { modules }
    }

    /// Nothing below the node is used elsewhere.
    pub fn is_module(&self, node: usize) -> bool {
        self.modules.contains_key(&node)
    }

    /// Neither the node nor anything below it is used elsewhere.
    pub fn is_private(&self, node: usize) -> bool {
        self.modules.get(&node) == Some(&true)
    }
}

fn date(
    view: View,
    node: usize,
    clock: &mut usize,
    visits: &mut FxHashMap<usize, Visits>,
    finished: &mut Vec<usize>,
) {
    *clock += 1;
    if let Some(seen) = visits.get_mut(&node) {
        seen.last = *clock;
        return;
    }
    let first = *clock;
    for child in view.below(node) {
        date(view, child, clock, visits, finished);
    }
    *clock += 1;
    visits.insert(node, Visits { first, left: *clock, last: *clock });
    finished.push(node);
}

/// The first of `nodes` that uses a source which is also used outside it, with that source.
pub fn shared_with_outside(
    graph: &Graph,
    source_of: &[Option<usize>],
    nodes: &[usize],
) -> Option<(usize, usize)> {
    let view = View { graph, source_of };
    let sharing = Sharing::find(view, graph.root());
    let node = *nodes.iter().find(|&&node| !sharing.is_module(node))?;
    let reach = |start: usize, avoided: Option<usize>| {
        let (mut seen, mut pending) = (FxHashSet::default(), vec![start]);
        while let Some(next) = pending.pop() {
            if Some(next) != avoided && seen.insert(next) {
                pending.extend(view.below(next));
            }
        }
        seen
    };
    let (inside, outside) = (reach(node, None), reach(graph.root(), Some(node)));
    let shared = inside
        .intersection(&outside)
        .filter_map(|both| both.checked_sub(graph.gates().len()))
        .min()?;
    Some((node, shared))
}
