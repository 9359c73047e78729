import type { HttpReply } from "./loopback";

/** Lets a test make DynamoDB or the issuer's key endpoint misbehave. Each fault lasts until `recover`. */
export class Outage {
  private fault?: () => Promise<HttpReply>;
  private readonly held: (() => void)[] = [];

  fail(): void {
    this.fault = async () => refusal(500, "InternalServerError");
  }

  throttle(): void {
    this.fault = async () => refusal(400, "ThrottlingException");
  }

  /** Leaves calls unanswered until `recover`. */
  hang(): void {
    this.fault = () =>
      new Promise((resolve) => this.held.push(() => resolve(refusal(400, "AccessDeniedException"))));
  }

  recover(): void {
    this.fault = undefined;
    for (const refuse of this.held.splice(0)) refuse();
  }

  /** Returns the faulty reply for a call, or nothing if no fault is on. */
  protected injectedReply(): Promise<HttpReply> | undefined {
    return this.fault?.();
  }
}

const refusal = (status: number, __type: string): HttpReply => ({
  status,
  body: JSON.stringify({ __type, message: "The sandbox was told to fail this call" }),
});
