//! The traits that define a material.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::batch::Batch;
use crate::{Reaction, Result, Triple, Vec3};

/// The local properties of a material, which vary from point to point.
///
/// They are stored as columns of numbers, so the type must have a fixed shape: a struct of floats,
/// integers, booleans, arrays, [`Vec3`]s, enums without data, and structs of those. Use `()` for none.
pub trait GridPoint: Clone + Default + Serialize + DeserializeOwned + Send + Sync + 'static {}

impl GridPoint for () {}

/// One of an element's points, as a force law sees it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Node<'a, P> {
    /// Where the point is; never wrapped into the box. In 2D, z is 0.
    pub position: Vec3,
    /// The latest velocity computed for the point.
    pub velocity: Vec3,
    /// The point's local properties.
    pub point: &'a P,
}

impl<'a, P> Node<'a, P> {
    /// A node, for calling a force law directly.
    pub fn new(position: Vec3, velocity: Vec3, point: &'a P) -> Self {
        Self { position, velocity, point }
    }
}

impl<P> Clone for Node<'_, P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P> Copy for Node<'_, P> {}

/// A material: its global properties, and the force law of its elements of `N` points each.
///
/// A tether has one point, a link two, a hinge or triangle three, a tetrahedron four. The framework sums
/// the elements' forces, and sees to threads, ranks, case files and checkpoints.
///
/// ```
/// use chordae::{Grid, Node, Vec3};
///
/// #[derive(Clone, serde::Serialize, serde::Deserialize)]
/// struct Rubber {
///     stiffness: f64,
/// }
///
/// impl Grid<2> for Rubber {
///     const NAME: &str = "rubber";
///     type Point = ();
///     type Element = f64; // the rest length
///
///     fn element(&self, [a, b]: [Node<()>; 2]) -> f64 {
///         a.position.distance(b.position)
///     }
///
///     fn force(&self, rest: &f64, [a, b]: [Node<()>; 2], _time: f64) -> [Vec3; 2] {
///         let d = b.position - a.position;
///         let pull = self.stiffness * (1.0 - rest / d.length()) * d;
///         [pull, -pull]
///     }
/// }
/// ```
pub trait Grid<const N: usize>: Clone + Serialize + DeserializeOwned + Send + Sync + 'static {
    /// The name by which case files and structure files know this material.
    const NAME: &'static str;

    /// Whether forces are to be asked of [`Grid::batch_force`].
    const IS_BATCHED: bool = false;

    /// 2 or 3 if its elements are cells that fill the plane or space, with their corners in VTK's order.
    ///
    /// Viewers then draw those cells, and a run reports one that [is inverted](Grid::is_inverted).
    const CELL_DIMENSION: usize = 0;

    /// The names of what [`Grid::measure`] gives for each cell, which snapshots can hold.
    const MEASURES: &'static [&'static str] = &[];

    /// What each point carries.
    type Point: GridPoint;

    /// What each element carries: its rest shape, say, and any state. Of fixed shape, as a [`GridPoint`] is.
    type Element: Clone + Default + Serialize + DeserializeOwned + Send + Sync + 'static;

    /// The element that joins `nodes` as they are built.
    fn element(&self, nodes: [Node<Self::Point>; N]) -> Self::Element;

    /// The force that an element puts on each of its points: a force, not a density.
    fn force(&self, element: &Self::Element, nodes: [Node<Self::Point>; N], time: f64) -> [Vec3; N];

    /// The forces of several elements at once, in vector instructions, if [`Grid::IS_BATCHED`].
    ///
    /// It has those instructions only in what is inlined into it: mark it and its helpers `#[inline(always)]`, and do
    /// no arithmetic on its numbers in closures. [`Alone`](crate::Alone) gives [`Grid::force`] from it.
    ///
    /// ```
    /// use chordae::{Alone, Batch, Grid, Node, Real, Triple, Vec3};
    ///
    /// #[derive(Clone, serde::Serialize, serde::Deserialize)]
    /// struct Rubber {
    ///     stiffness: f64,
    /// }
    ///
    /// impl Grid<2> for Rubber {
    ///     const NAME: &str = "rubber";
    ///     const IS_BATCHED: bool = true;
    ///     type Point = ();
    ///     type Element = f64;
    ///
    ///     fn element(&self, [a, b]: [Node<()>; 2]) -> f64 {
    ///         a.position.distance(b.position)
    ///     }
    ///
    ///     fn force(&self, rest: &f64, nodes: [Node<()>; 2], time: f64) -> [Vec3; 2] {
    ///         Alone::new(rest, nodes).force(self, time)
    ///     }
    ///
    ///     #[inline(always)]
    ///     fn batch_force<B: Batch<f64, (), 2>>(&self, links: &B, _time: f64) -> [Triple<B::Real>; 2] {
    ///         let d = links.position(1) - links.position(0);
    ///         let pull = d * ((-links.number(|rest| *rest) / d.length() + 1.0) * self.stiffness);
    ///         [pull, -pull]
    ///     }
    /// }
    /// ```
    fn batch_force<B: Batch<Self::Element, Self::Point, N>>(
        &self,
        batch: &B,
        time: f64,
    ) -> [Triple<B::Real>; N] {
        batch.one_by_one(|element, nodes| self.force(element, nodes, time))
    }

    /// Writes a number for each of [`Grid::MEASURES`].
    fn measure(
        &self,
        _element: &Self::Element,
        _nodes: [Node<Self::Point>; N],
        _time: f64,
        _into: &mut [f64],
    ) {
    }

    /// Whether a cell has been turned inside out.
    fn is_inverted(&self, _element: &Self::Element, _nodes: [Node<Self::Point>; N]) -> bool {
        false
    }

    /// Refuses global properties that make no sense, naming the key.
    fn check(&self) -> Result<()> {
        Ok(())
    }

    /// Whether [`Grid::force`] reads its nodes' velocities. Saying no saves fetching them: they may then be zero.
    fn uses_velocity(&self) -> bool {
        true
    }

    /// Works out whatever all elements share at `time`, before their forces are asked for.
    ///
    /// What it stores is not checkpointed, so it must follow from the properties and `time` alone.
    fn prepare(&mut self, _time: f64) {}

    /// Moves an element's state on by `dt`. Called once a step, after [`Grid::force`] and with the same nodes.
    fn advance(&self, _element: &mut Self::Element, _nodes: [Node<Self::Point>; N], _time: f64, _dt: f64) {}

    /// Called when the time step changes, if the next force will then come `delay` later than [`Grid::advance`]
    /// allowed for. A state that is to stay second-order moves on by that much; it may be negative.
    fn retime(&self, _element: &mut Self::Element, _delay: f64) {}

    /// Whether [`Grid::react`] feels the forces of the material of this name, on the same structure.
    fn reacts_to(&self, _material: &str) -> bool {
        false
    }

    /// How an element answers the sum of those forces on its first point: by letting it slip, say.
    fn react(&self, _element: &Self::Element, _nodes: [Node<Self::Point>; N], _force: Vec3) -> Reaction {
        Reaction::default()
    }

    /// Called once a run has failed, to ask if the fault lies in an element's input: a formula that gives NaN, say.
    /// The nodes may be anywhere by then. An error ends the run, in place of the advice to shorten its step.
    fn diagnose(&self, _element: &Self::Element, _nodes: [Node<Self::Point>; N], _time: f64) -> Result<()> {
        Ok(())
    }
}

/// The points that an element joins. A plain `[usize; N]` converts into it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Corners<const N: usize> {
    /// Indices into the structure's points.
    pub points: [usize; N],
    /// Added to each point's position. A whole box length lets a structure join its own periodic image.
    pub offsets: [Vec3; N],
}

impl<const N: usize> Corners<N> {
    /// Joins the images of `points` that lie `offsets` away from them.
    pub fn with_offsets(points: [usize; N], offsets: [Vec3; N]) -> Self {
        Self { points, offsets }
    }
}

impl<const N: usize> From<[usize; N]> for Corners<N> {
    fn from(points: [usize; N]) -> Self {
        Self { points, offsets: [Vec3::ZERO; N] }
    }
}
