// Lints the page's JavaScript with ESLint's recommended rules. ESLint stays at 9, since 10 drops Node 18,
// which is the one that Debian 12 has.
import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { files: ["app/web/static/js/**/*.js"], languageOptions: { globals: globals.browser } },
];
