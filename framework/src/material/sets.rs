//! A structure's named sets once it is shared out: each in even blocks, and whole only where it is asked for.

use super::points::Points;
use super::structure::{Set, Structure};
use crate::Result;
use crate::pgas::{Rows, Team};

/// This rank's block of the tuples of a set.
#[derive(Clone)]
pub(crate) struct SetBlock {
    pub arity: usize,
    /// The tuples over all ranks.
    pub count: usize,
    pub nodes: Vec<u32>,
}

impl Points {
    fn named_sets(&self) -> &[String] {
        match self {
            Self::Set(name) => std::slice::from_ref(name),
            Self::Sets(names) => names,
            _ => &[],
        }
    }
}

impl Structure {
    /// Hands out the leader's sets in blocks, and gives every rank its anchors.
    pub(crate) fn share_sets(&mut self, team: &Team) -> Result<()> {
        team.copy_from_leader(&mut self.anchors);
        let mut sets = std::mem::take(&mut self.sets);
        let shape = |(name, set): (&String, &Set)| (name.clone(), set.arity, set.nodes.len() / set.arity);
        let shapes: Vec<_> = sets.iter().map(shape).collect();
        for (name, arity, count) in team.leaders_value(shapes)? {
            let whole = sets.remove(&name).unwrap_or_default().nodes;
            let nodes = Rows { team, len: count, width: arity }.scatter(whole);
            self.set_blocks.insert(name, SetBlock { arity, count, nodes });
        }
        Ok(())
    }

    /// The names of its sets, whether they are whole or in blocks.
    pub(crate) fn set_names(&self) -> impl Iterator<Item = &str> {
        let only_in_blocks = self.set_blocks.keys().filter(|name| !self.sets.contains_key(*name));
        self.sets.keys().chain(only_in_blocks).map(String::as_str)
    }

    /// The tuples in a set that has been shared out, over all ranks.
    pub(crate) fn tuples_in(&self, set: &str) -> Option<usize> {
        self.set_blocks.get(set).map(|block| block.count)
    }

    fn fetch_set(&mut self, team: &Team, name: &str) {
        if let Some(block) = self.set_blocks.get(name)
            && !self.sets.contains_key(name)
        {
            let mut nodes = block.nodes.clone();
            team.join_blocks(&mut nodes);
            self.sets.insert(name.into(), Set { arity: block.arity, nodes });
        }
    }

    /// Makes the sets that `points` name whole on every rank, so that any rank can resolve them.
    pub(crate) fn fetch_sets(&mut self, team: &Team, points: &Points) {
        for name in points.named_sets() {
            self.fetch_set(team, name);
        }
    }

    /// Undoes [`Structure::share_sets`], on every rank.
    pub(crate) fn join_sets(&mut self, team: &Team) {
        let names: Vec<String> = self.set_blocks.keys().cloned().collect();
        for name in names {
            self.fetch_set(team, &name);
        }
        self.set_blocks.clear();
    }

    /// The tuples that `points` name, on the leader. The other ranks get none, but share its error.
    pub(crate) fn resolve_on_leader(&self, team: &Team, points: &Points) -> Result<Set> {
        let mut with_sets = Structure { count: self.count, ..Structure::new(&self.name, Vec::new()) };
        for (name, block) in &self.set_blocks {
            // The others serve only to correct a misspelt name.
            let is_named = points.named_sets().contains(name);
            let nodes = if is_named { team.gather(block.nodes.clone()) } else { Vec::new() };
            with_sets.sets.insert(name.clone(), Set { arity: block.arity, nodes });
        }
        team.on_leader(|| points.resolve(&with_sets))
    }
}
