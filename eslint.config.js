import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

const kernels = "src/linalg/wasm/kernels/**";

/** Forbids static and dynamic imports whose path matches. */
function forbidImports(files, regex, message) {
  const nodes = ":matches(ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration)";
  const selector = `${nodes}[source.value=/${regex.replaceAll("/", "\\u002f")}/]`;
  return { files: [files], rules: { "no-restricted-syntax": ["error", { selector, message }] } };
}

const above = (...layers) => `^qmcbridge$|^(\\.\\./)+(index\\.js|(${layers.join("|")})/)`;
const oneWay = "Imports point one way: cli → bridge → workflows → converters, gpu → src.";

export default defineConfig(
  { ignores: ["dist", ".venv"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ["**/*.ts"], extends: [typescript.configs.strict] },
  {
    files: ["index.ts", "{src,converters,gpu,workflows,bridge,cli}/**/*.ts"],
    ignores: [kernels],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
      "@typescript-eslint/no-confusing-void-expression": ["error", { ignoreArrowShorthand: true }],
    },
  },
  // AssemblyScript has 64-bit integer literals.
  { files: [kernels], rules: { "no-loss-of-precision": "off" } },
  forbidImports(
    "src/**",
    `${above("converters", "gpu", "workflows", "bridge", "cli")}|^(node:)?(fs|net|http|child_process)`,
    `${oneWay} src has no files or sockets.`,
  ),
  forbidImports("converters/**", above("gpu", "workflows", "bridge", "cli"), oneWay),
  forbidImports("gpu/**", above("converters", "workflows", "bridge", "cli"), oneWay),
  forbidImports("workflows/**", above("bridge", "cli"), oneWay),
  forbidImports("bridge/**", above("cli"), oneWay),
);
