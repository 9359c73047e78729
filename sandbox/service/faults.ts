import type { DataMap } from "../../model/data";
import { CALLS_PER_SECOND } from "../../model/service-rules";
import type { Caller } from "../account";
import type { Operation } from "./operation";
import { type ErrorName, ServiceError } from "./service-errors";

export interface Call {
  readonly operation: string;
  readonly input: DataMap;
  readonly caller: Caller;
  /** The time when the call arrived, in milliseconds since 1970. */
  readonly at: number;
  /** Once the call is answered, this is "OK" or the error's name. */
  outcome?: string;
}

/** A fault runs before a call is carried out. It may delay the call, or refuse it by throwing. */
type Fault = (call: Call, operation: Operation) => void | Promise<void>;

const injected = (name: ErrorName) => new ServiceError(name, "The sandbox was told to fail this call");
const matches = (call: Call, operation: string) => operation === "*" || operation === call.operation;

/** Lets a test make the service misbehave. Each fault lasts until `recover`, and "*" means every operation. */
export class Faults {
  protected lagMilliseconds = 0;
  private faults: Fault[] = [];
  private readonly held: (() => void)[] = [];

  /** From now on, reads and decisions see a write only after this long. */
  lag(milliseconds: number): void {
    this.lagMilliseconds = milliseconds;
  }

  /** Enforces the service's calls per second. */
  limitRates(): void {
    const admitted = new Map<string, number[]>();
    this.inject(({ operation, input, caller, at }, { callsPerSecond = CALLS_PER_SECOND.others }) => {
      const scope = operation.endsWith("PolicyStore") ? "" : input.policyStoreId;
      const key = [caller.account, caller.region, scope, operation].join();
      const recent = (admitted.get(key) ?? []).filter((time) => time > at - 1000);
      if (recent.length >= callsPerSecond) throw new ServiceError("ThrottlingException", "Rate exceeded");
      admitted.set(key, [...recent, at]);
    });
  }

  throttle(times: number, operation = "*"): void {
    this.fail(operation, "ThrottlingException", times);
  }

  fail(operation: string, error: ErrorName = "InternalServerException", times = Infinity): void {
    let left = times;
    this.inject((call) => {
      if (matches(call, operation) && left-- > 0) throw injected(error);
    });
  }

  /** Leaves the operation's calls unanswered until `recover`. */
  hang(operation: string): void {
    this.inject((call) => (matches(call, operation) ? this.hold() : undefined));
  }

  /** Fails the nth write from now, counting from 1. No client retries the default error. */
  failWrite(nth: number, error: ErrorName = "AccessDeniedException"): void {
    let seen = 0;
    this.inject((_, { writes }) => {
      if (writes && ++seen === nth) throw injected(error);
    });
  }

  /** Leaves the nth write from now, and all later ones, unanswered. Resolves when the nth arrives. */
  blockWrite(nth: number): Promise<Call> {
    let seen = 0;
    return new Promise((resolve) =>
      this.inject((call, { writes }) => {
        if (!writes || ++seen < nth) return undefined;
        resolve(call);
        return this.hold();
      }),
    );
  }

  inject(fault: Fault): void {
    this.faults.push(fault);
  }

  /** Ends every fault. Unanswered calls are refused, so none of them is ever carried out. */
  recover(): void {
    this.lagMilliseconds = 0;
    this.faults = [];
    for (const refuse of this.held.splice(0)) refuse();
  }

  protected async applyFaults(call: Call, operation: Operation): Promise<void> {
    for (const fault of this.faults) await fault(call, operation);
  }

  private hold(): Promise<never> {
    return new Promise((_, reject) => this.held.push(() => reject(injected("AccessDeniedException"))));
  }
}
