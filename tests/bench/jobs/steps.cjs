// Usage: node steps.cjs URL WORKFLOWS STEPS. It writes the seconds that they took, once DBOS has started.
const { DBOS } = require("@dbos-inc/dbos-sdk");
const [url, workflows, steps] = process.argv.slice(2);

const count = DBOS.registerWorkflow(async () => {
  for (let n = 1; n <= Number(steps); n++) await DBOS.runStep(async () => n, { name: "step" });
}, { name: "count" });

(async () => {
  DBOS.setConfig({ name: "bench", systemDatabaseUrl: url, logLevel: "error", runAdminServer: false });
  await DBOS.launch();
  const began = performance.now();
  await Promise.all(Array.from({ length: Number(workflows) }, () => count()));
  console.log((performance.now() - began) / 1000);
  await DBOS.shutdown();
})();
