/** Reads resources as Terraform will see them, with overrides applied and references followed. */

import {
  DefaultTokenResolver,
  StringConcat,
  TerraformElement,
  TerraformLocal,
  TerraformModule,
  type TerraformStack,
  Tokenization,
} from "cdktf";
import type { IConstruct } from "constructs";
import { groupBy } from "../../model/collections";

export interface Element extends TerraformElement {
  readonly terraformResourceType: string;
}

/** An argument that is another resource's attribute. */
interface Reference {
  readonly element: Element;
  readonly attribute: string;
}

const LOCAL = /^\$\{(data\.)?(\w+)\.([\w-]+)\.(\w+)\}$/;
const REMOTE = /^\$\{data\.terraform_remote_state\.([\w-]+)\.outputs\.([\w-]+)\}$/;

const isElement = (each: IConstruct): each is Element =>
  TerraformElement.isTerraformElement(each) && "terraformResourceType" in each;

const isReferable = (each: IConstruct): boolean =>
  isElement(each) || each instanceof TerraformLocal || each instanceof TerraformModule;

export class ResourceReader {
  private readonly elements: Element[];

  constructor(anywhere: IConstruct) {
    this.elements = anywhere.node.root.node.findAll().filter(isElement);
  }

  /** The resources of a type, in every stack, whose argument leads to `target`. */
  pointingAt(target: IConstruct, type: string, name: string): Element[] {
    return this.resources(type).filter((each) => this.follow(each, name)?.element === target);
  }

  resources(type: string): Element[] {
    return this.elements.filter((each) => each.terraformResourceType === type && each.toTerraform().resource);
  }

  argument(element: Element, name: string): unknown {
    const body = element.toTerraform().resource?.[element.terraformResourceType]?.[element.friendlyUniqueId];
    const resolver = new DefaultTokenResolver(new StringConcat());
    return (
      Tokenization.resolve(body?.[name], { scope: element.cdktfStack, resolver, preparing: false }) ??
      undefined
    );
  }

  /** Goes on through an argument that is only passed along, such as an integration's `api_id`. */
  follow(element: Element, name: string, hopsLeft = 20): Reference | undefined {
    const reference = this.find(element.cdktfStack, String(this.argument(element, name)));
    if (!reference || hopsLeft === 0) return undefined;
    const isPassedAlong = this.argument(reference.element, reference.attribute) !== undefined;
    return isPassedAlong ? this.follow(reference.element, reference.attribute, hopsLeft - 1) : reference;
  }

  /** Whether `from` refers to a block that `isTarget` picks, at any distance within its stack. */
  reaches(from: Element, isTarget: (address: string) => boolean, skipped: IConstruct): boolean {
    const stack = from.cdktfStack;
    const addressOf = (each: TerraformElement): string =>
      `${isElement(each) ? each.terraformResourceType : each instanceof TerraformModule ? "module" : "local"}.${each.friendlyUniqueId}`;
    const blocks = stack.node
      .findAll()
      .filter((each) => each !== skipped && isReferable(each)) as TerraformElement[];
    const byAddress = groupBy(blocks, addressOf);
    const resolver = new DefaultTokenResolver(new StringConcat());
    const reached = new Set<TerraformElement>([from]);
    for (const block of reached) {
      const text = JSON.stringify(
        Tokenization.resolve(block.toTerraform(), { scope: stack, resolver, preparing: true }),
      );
      for (const [, address = ""] of text.matchAll(/\b(?=(\w+\.[\w-]+))/g)) {
        if (isTarget(address)) return true;
        for (const next of byAddress.get(address) ?? []) reached.add(next);
      }
    }
    return false;
  }

  private find(stack: TerraformStack, expression: string): Reference | undefined {
    const [, state, output] = REMOTE.exec(expression) ?? [];
    if (state && output) return this.findInOtherStack(stack, state, output);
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

  /** CDKTF passes a value between stacks as an output, which it names after the reference. */
  private findInOtherStack(from: TerraformStack, state: string, output: string): Reference | undefined {
    for (const stack of from.dependencies.filter((each) => state.endsWith(`-input-${each.node.id}`))) {
      for (const each of stack.node.children.filter(TerraformElement.isTerraformElement)) {
        if (each.friendlyUniqueId !== output) continue;
        const resolver = new DefaultTokenResolver(new StringConcat());
        const { value } = each.toTerraform().output[output];
        return this.find(stack, Tokenization.resolve(value, { scope: stack, resolver, preparing: false }));
      }
    }
    return undefined;
  }
}
