import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    setupFiles: ["test/support/setup.ts"],
    testTimeout: 120_000,
    // The default leaves a core idle, which on two of them doubles the time.
    maxWorkers: "100%",
    // Tests run the built JavaScript as Node loads it, because workers cannot start from TypeScript.
    server: { deps: { external: [/\/dist\//] } },
  },
});
