/** Reads resources as Terraform will see them, with overrides applied and references followed. */

import {
  DefaultTokenResolver,
  StringConcat,
  TerraformDataSource,
  TerraformElement,
  TerraformLocal,
  TerraformModule,
  TerraformRemoteState,
  type TerraformStack,
  TerraformVariable,
  Tokenization,
} from "cdktf";
import type { IConstruct } from "constructs";

export interface Element extends TerraformElement {
  readonly terraformResourceType: string;
}

/** An argument that is another resource's attribute. */
interface Reference {
  readonly element: Element;
  readonly attribute: string;
}

const LOCAL = /^\$\{(data\.)?(\w+)\.([\w-]+)\.(\w+)\}$/;
const REMOTE = /^(?:\$\{)?data\.terraform_remote_state\.([\w-]+)\.outputs\.([\w-]+)\}?$/;

const isElement = (each: IConstruct): each is Element =>
  TerraformElement.isTerraformElement(each) && "terraformResourceType" in each;

/** Returns the value with its tokens written as Terraform expressions. */
export function resolveIn(stack: TerraformStack, value: unknown, preparing = true): unknown {
  const resolver = new DefaultTokenResolver(new StringConcat());
  return Tokenization.resolve(value, { scope: stack, resolver, preparing });
}

/** Returns the blocks of a stack that an expression can refer to, by their address. */
export function blocksOf(stack: TerraformStack): Map<string, TerraformElement> {
  const kindOf = (each: IConstruct): string | undefined => {
    if (each instanceof TerraformVariable) return "var";
    if (each instanceof TerraformLocal) return "local";
    if (each instanceof TerraformModule) return "module";
    if (each instanceof TerraformRemoteState) return "data.terraform_remote_state";
    if (!isElement(each)) return undefined;
    return `${TerraformDataSource.isTerraformDataSource(each) ? "data." : ""}${each.terraformResourceType}`;
  };
  return new Map(
    stack.node
      .findAll()
      .filter(TerraformElement.isTerraformElement)
      .flatMap((each) => (kindOf(each) ? [[`${kindOf(each)}.${each.friendlyUniqueId}`, each] as const] : [])),
  );
}

/** CDKTF passes a value between stacks as an output. This gives the stack and the expression behind such a reference. */
export function crossStackOutput(
  from: TerraformStack,
  reference: string,
): { readonly stack: TerraformStack; readonly expression: string } | undefined {
  const [, state = "", output = ""] = REMOTE.exec(reference) ?? [];
  for (const stack of from.dependencies.filter((each) => state.endsWith(`-input-${each.node.id}`))) {
    const element = stack.node.children
      .filter(TerraformElement.isTerraformElement)
      .find((each) => each.friendlyUniqueId === output);
    if (element)
      return {
        stack,
        expression: String(resolveIn(stack, element.toTerraform().output[output].value, false)),
      };
  }
  return undefined;
}

export class ResourceReader {
  private readonly elements: Element[];

  constructor(anywhere: IConstruct) {
    this.elements = anywhere.node.root.node.findAll().filter(isElement);
  }

  /** Returns the resources of a type, in every stack, whose argument `name` refers to `target`. */
  pointingAt(target: IConstruct, type: string, name: string): Element[] {
    return this.resources(type).filter((each) => this.follow(each, name)?.element === target);
  }

  resources(type: string): Element[] {
    return this.elements.filter((each) => each.terraformResourceType === type && each.toTerraform().resource);
  }

  argument(element: Element, name: string): unknown {
    const body = element.toTerraform().resource?.[element.terraformResourceType]?.[element.friendlyUniqueId];
    return resolveIn(element.cdktfStack, body?.[name], false) ?? undefined;
  }

  /**
   * Returns the attribute that an argument refers to. It follows attributes that only pass a value along, such as an
   * integration's `api_id`.
   */
  follow(element: Element, name: string, hopsLeft = 20): Reference | undefined {
    const reference = this.find(element.cdktfStack, String(this.argument(element, name)));
    if (!reference || hopsLeft === 0) return undefined;
    const isPassedAlong = this.argument(reference.element, reference.attribute) !== undefined;
    return isPassedAlong ? this.follow(reference.element, reference.attribute, hopsLeft - 1) : reference;
  }

  /** Whether `from` refers to a block that `isTarget` picks, at any distance within its stack. */
  reaches(from: Element, isTarget: (address: string) => boolean, skipped: IConstruct): boolean {
    const stack = from.cdktfStack;
    const blocks = blocksOf(stack);
    const reached = new Set<TerraformElement>([from]);
    for (const block of reached) {
      const text = JSON.stringify(resolveIn(stack, block.toTerraform()));
      for (const [, address = ""] of text.matchAll(/\b(?=((?:data\.)?\w+\.[\w-]+))/g)) {
        if (isTarget(address)) return true;
        const next = blocks.get(address);
        if (next && next !== skipped) reached.add(next);
      }
    }
    return false;
  }

  private find(stack: TerraformStack, expression: string): Reference | undefined {
    const passed = crossStackOutput(stack, expression);
    if (passed) return this.find(passed.stack, passed.expression);
    const [, isData, type, name, attribute] = LOCAL.exec(expression) ?? [];
    const element = this.elements.find(
      (each) =>
        each.terraformResourceType === type &&
        each.cdktfStack === stack &&
        each.friendlyUniqueId === name &&
        Boolean(each.toTerraform().data) === Boolean(isData),
    );
    return element && attribute ? { element, attribute } : undefined;
  }
}
