export { type LocalStore, localStore } from "./local-store";
export type { ModelOptions } from "./model-options";
export { type CommandResult, type Sandbox, type SandboxOptions, startSandbox } from "./start-sandbox";
export {
  type DecisionTestOptions,
  decisionTests,
  type InvariantTestOptions,
  invariantTests,
  type TestCase,
} from "./test-cases";
