// Run from the top of the checkout, as `npm run lint` does.

import { readFileSync } from "node:fs";

import js from "@eslint/js";
import globals from "globals";

const REPORT = "tools/src/report";

// The page's scripts share one scope. page.rs lists them in order, and each may use only those before it.
const scripts = [...readFileSync(`${REPORT}/page.rs`, "utf8").matchAll(/include_str!\("(.+\.js)"\)/g)].map(
  ([, name]) => {
    const path = `${REPORT}/${name}`;
    const source = readFileSync(path, "utf8");
    const declared = [...source.matchAll(/^(?:const|function|class) (\w+)/gm)].map((match) => match[1]);
    return { path, source, declared };
  },
);

function settingsFor({ path, declared }, index) {
  const earlier = scripts.slice(0, index).flatMap((script) => script.declared);
  const later = scripts.slice(index + 1).map((script) => script.source);
  const usedLater = declared.filter((name) => later.some((source) => RegExp(`\\b${name}\\b`).test(source)));
  return {
    files: [path],
    languageOptions: {
      sourceType: "script",
      globals: { ...globals.browser, ...Object.fromEntries(earlier.map((name) => [name, "readonly"])) },
    },
    rules: { "no-unused-vars": ["error", { varsIgnorePattern: `^(${usedLater.join("|")})$` }] },
  };
}

export default [
  js.configs.recommended,
  {
    rules: {
      curly: ["error", "multi-line"],
      eqeqeq: "error",
      "no-nested-ternary": "error",
      "no-return-assign": ["error", "always"],
      "no-sequences": ["error", { allowInParentheses: false }],
      "no-var": "error",
      "prefer-const": "error",
      "no-restricted-syntax": [
        "error",
        {
          selector: "VariableDeclarator[id.type='ArrayPattern'][init.type='ArrayExpression']",
          message: "Give each of these a statement of its own.",
        },
        {
          selector: "MemberExpression[property.name=/^(innerHTML|outerHTML|insertAdjacentHTML)$/]",
          message: "A user's names must stay text. Build elements with `html` and `svg`.",
        },
      ],
    },
  },
  ...scripts.map(settingsFor),
  // Parts of the tests run in the page.
  { files: ["tests/browser/*.js"], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
