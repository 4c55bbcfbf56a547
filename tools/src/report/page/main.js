// The page, from top to bottom. Each of these gives its elements, or nothing if the run has no use for it.
// An organ's own panels can follow the pictures' slider through `followers`, as the heart's do.

const SECTIONS = [
  heading,
  cochleaSection,
  picturesSection,
  heartSections,
  seriesSection,
  costSection,
  caseSection,
];

filled(
  document.querySelector("main"),
  {},
  SECTIONS.map((build) => build()),
);
player?.draw();
