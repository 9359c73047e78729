import type { Model } from "../../model/model";
import { type Sandbox, type SandboxOptions, startSandbox } from "../../sandbox";
import { seedStore } from "../../sandbox/service/seed-store";
import { PROVIDER } from "./provider";

/** A sandbox for the tests of one `describe`, with its faults ended after each. */
export function useSandbox(options: SandboxOptions = PROVIDER): () => Sandbox {
  let sandbox: Sandbox;
  beforeAll(async () => {
    sandbox = await startSandbox(options);
  });
  afterEach(() => sandbox.service.recover());
  afterAll(() => sandbox.stop());
  return () => sandbox;
}

/** Puts a model in a new store without Terraform. `ids` is by name. */
export async function upload(sandbox: Sandbox, model: Model, describe = undefined) {
  const { policyStoreId, policyIds, templateIds } = await seedStore(sandbox.service, model, { describe });
  return { policyStoreId, ids: Object.fromEntries([...policyIds, ...templateIds]), client: sandbox.client() };
}
