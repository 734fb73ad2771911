"use strict";
const js = require("@eslint/js");
const globals = require("globals");

module.exports = [
  js.configs.recommended,
  { languageOptions: { sourceType: "commonjs", globals: globals.node } },
  { files: ["bench/report/**", "tests/bench/report/**"],
    languageOptions: { sourceType: "script", globals: globals.browser } },
];
