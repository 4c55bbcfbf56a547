// The page, from top to bottom. Each of these gives its elements, or nothing if the run has no use for it.
// An organ's own panels can follow the pictures' slider through `timeListeners`, as the heart's do.

const SECTIONS = [
  heading,
  cochleaSection,
  vesselSection,
  picturesSection,
  heartSections,
  seriesSection,
  costSection,
  caseSection,
];

const sections = SECTIONS.map((build) => build());
filled(document.querySelector("main"), {}, sections);
player?.draw();
