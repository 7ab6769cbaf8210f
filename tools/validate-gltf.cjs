// Runs Khronos's validator on one GLB file, and fails if it finds an error.
const { readFileSync } = require("node:fs");
const { validateBytes } = require("gltf-validator");

validateBytes(new Uint8Array(readFileSync(process.argv[2])), { maxIssues: 0 }).then(({ issues }) => {
  const errors = issues.messages.filter((message) => message.severity === 0);
  for (const { code, pointer, message } of errors.slice(0, 10)) console.error(`${code} at ${pointer}: ${message}`);
  process.exitCode = issues.numErrors === 0 ? 0 : 1;
});
