// The page, from top to bottom. Each of these gives its elements, or nothing if the run has no use for it.
// An organ's own panels go after the pictures, as the heart's do, and can follow the slider through `followers`.

const SECTIONS = [heading, picturesSection, heartSections, seriesSection, costSection, caseSection];

filled(
  document.querySelector("main"),
  {},
  SECTIONS.map((build) => build()),
);
player?.draw();
