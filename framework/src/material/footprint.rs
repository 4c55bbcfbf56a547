//! About the bytes that a structure takes: in a file, as it is built, and as it runs.

use super::structure::{Layer, Structure};

/// A running point without its elements, at the peak of a checkpoint. Tuned against the fiber wall's peak memory.
const RUNNING_POINT: usize = 150;

impl Structure {
    /// The bytes in its elements, and those in its points' properties.
    fn layer_bytes(&self) -> [usize; 2] {
        let elements =
            |Layer { count, held, .. }: &Layer| count * (4 * held.arity() + 8 * held.elements.width);
        let properties = |layer: &Layer| self.count * 8 * layer.held.points.width;
        [self.layers.iter().map(elements).sum(), self.layers.iter().map(properties).sum()]
    }

    fn set_bytes(&self) -> usize {
        let whole = self.sets.values().map(|set| set.nodes.len());
        let in_blocks = self.set_blocks.values().map(|block| block.arity * block.count);
        4 * (self.anchors.len() + whole.chain(in_blocks).sum::<usize>())
    }

    /// In a file, and no fewer.
    pub(crate) fn stored_bytes(&self) -> usize {
        const HEADERS: usize = 16 << 10;
        let headers = HEADERS * (1 + self.layers.len()) + 1024 * self.set_names().count();
        let [elements, properties] = self.layer_bytes();
        headers + 24 * self.count + elements + properties + self.set_bytes()
    }

    /// On a rank that builds it whole. A builder holds the parts in its own form while it adds them.
    pub(crate) fn building_bytes(&self) -> usize {
        2 * self.stored_bytes()
    }

    /// Over all the ranks that run it. Elements are held twice while they change ranks, and the points' properties
    /// always are: in blocks, and where they are used.
    pub(crate) fn running_bytes(&self) -> usize {
        let [elements, properties] = self.layer_bytes();
        RUNNING_POINT * self.count + 2 * (elements + properties) + self.set_bytes()
    }
}
