//! The vessel as it is run: extended, closed, measured, turned and boxed.

use chordae::{Error, Result, Vec3, require};

use super::frame::{Frame, quick_count};
use super::lumen::Lumen;
use super::opening::Opening;
use super::rays::Rays;
use super::surface::{Surface, bounds, sides};
use crate::unit::Unit;

/// By default there are at least so many cells across the widest opening, and across the narrowest branch.
const CELLS_ACROSS_WIDEST: f64 = 16.0;
const CELLS_ACROSS_NARROWEST: f64 = 7.0;
/// With fewer cells across it, a branch is filled by its wall's kernel and cannot hold its source.
const FEWEST_CELLS_ACROSS: f64 = 5.0;
/// A larger grid takes hours for a beat, and so must be asked for.
const MOST_CELLS_UNASKED: f64 = 2e7;
/// The cells between the wall and the box's faces: the kernel's reach, the inset, and room to move.
const MARGIN: f64 = 3.0;

/// How the vessel is to be fitted.
pub struct Fit {
    pub unit: Unit,
    /// In diameters.
    pub extension: f64,
    /// In cm.
    pub cell_width: Option<f64>,
    pub may_turn: bool,
    /// The share of its widest opening's diameter that the wall may swell by.
    pub swelling: f64,
}

/// Everything is in cm and in the run's frame.
pub struct Plan {
    pub unit: Unit,
    pub frame: Frame,
    pub closed: Surface,
    /// So many of its triangles are the lumen's, and come first.
    pub lumen_triangles: usize,
    pub openings: Vec<Opening>,
    pub narrowest: f64,
    pub narrowest_place: Vec3,
    pub cell_width: f64,
    pub cells: [usize; 3],
    pub origin: Vec3,
}

/// Adds an opening's extension, unless it would cut through what is there.
fn extend(closed: &mut Surface, opening: &Opening, fit: &Fit) -> Result<()> {
    let before = closed.triangles.len();
    let first_new_point = closed.points.len();
    let rays = Rays::new(closed, &closed.triangles);
    opening.extend(closed, fit.extension);
    let edges = closed.triangles[before..].iter().copied().flat_map(sides);
    for [from, to] in edges.filter(|&[from, to]| first_new_point <= from && from < to) {
        let start = closed.points[from];
        let (direction, length) = (closed.points[to] - start).normalize_and_length();
        if length > 0.0 && rays.cast(start, direction, length).is_some() {
            let fault = format!(
                "the extension of {}, from {}, runs into the vessel or another extension at {}; shorten it, or cut \
                 that branch where it points into the open",
                opening.name,
                fit.unit.place(opening.centre),
                fit.unit.place(start)
            );
            return Err(Error::input(fault).for_key("extension"));
        }
    }
    Ok(())
}

impl Plan {
    pub fn new(lumen: Lumen, fit: &Fit) -> Result<Self> {
        let Lumen { surface, openings } = lumen;
        let mut closed = surface.clone();
        for opening in &openings {
            extend(&mut closed, opening, fit)?;
        }
        let at_openings = openings.iter().map(|opening| (2.0 * opening.inradius(), opening.centre));
        let within = Rays::new(&closed, &closed.triangles).narrowest(&surface);
        let (narrowest, place) =
            at_openings.chain(within).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let widest = openings.iter().map(Opening::diameter).fold(0.0, f64::max);
        let cell_width =
            fit.cell_width.unwrap_or((widest / CELLS_ACROSS_WIDEST).min(narrowest / CELLS_ACROSS_NARROWEST));

        let margin = MARGIN * cell_width + fit.swelling * widest;
        let frame = if fit.may_turn { Frame::tightest(&closed.points, margin) } else { Frame::default() };
        closed.points.iter_mut().for_each(|place| *place = frame.place_in_run(*place));
        let [low, high] = bounds(closed.places());
        let needed = ((high - low + 2.0 * margin) / cell_width).ceil();
        let mut plan = Self {
            unit: fit.unit,
            frame,
            lumen_triangles: surface.triangles.len(),
            openings: openings.iter().map(|opening| opening.moved(&closed)).collect(),
            closed,
            narrowest,
            narrowest_place: frame.place_in_run(place),
            cell_width,
            cells: [0; 3],
            origin: Vec3::ZERO,
        };
        plan.require_open(cell_width)?;
        plan.require_affordable(needed, fit)?;
        // The last axis has no transform.
        plan.cells = [quick_count(needed.x as usize), quick_count(needed.y as usize), needed.z as usize];
        plan.origin = low.midpoint(high) - plan.size() / 2.0;
        Ok(plan)
    }

    pub fn size(&self) -> Vec3 {
        Vec3::from_array(self.cells.map(|count| count as f64 * self.cell_width))
    }

    /// A place as the file has it, for a message.
    pub fn place(&self, place: Vec3) -> String {
        self.unit.place(self.frame.place_in_file(place))
    }

    fn narrowest_in_words(&self) -> String {
        let width = self.unit.length(self.narrowest);
        format!("the narrowest branch is {width} across, at {}", self.place(self.narrowest_place))
    }

    /// Refuses cells of width `h` if they are too wide for the narrowest branch.
    pub fn require_open(&self, h: f64) -> Result<()> {
        let remedy = format_args!(
            "{}, which is {:.1} cells, and it needs {FEWEST_CELLS_ACROSS}; use cells of {} or less, or cut that \
             branch off and close it",
            self.narrowest_in_words(),
            self.narrowest / h,
            self.unit.length(0.995 * self.narrowest / FEWEST_CELLS_ACROSS)
        );
        require(self.narrowest >= FEWEST_CELLS_ACROSS * h, "cell_width", remedy)
    }

    fn require_affordable(&self, cells: Vec3, fit: &Fit) -> Result<()> {
        let count = cells.element_product();
        let remedy = format_args!(
            "{}, so the grid would have {count:.1e} cells; cut that branch off and close it, or set this key to ask \
             for such a grid: {} would do",
            self.narrowest_in_words(),
            self.unit.length(self.cell_width)
        );
        require(fit.cell_width.is_some() || count <= MOST_CELLS_UNASKED, "cell_width", remedy)?;
        let remedy = format_args!("the grid would have {count:.1e} cells; this is in {}", self.unit.name());
        require(count < 8e9, "cell_width", remedy)
    }
}
