/** A stage serves a snapshot of its API, so a route that is protected later stays open until the next deployment. */

import { dependable, Fn, type TerraformResource, TerraformStack } from "cdktf";
import type { IConstruct } from "constructs";
import { wholeFile } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import { isInModule } from "../terraform/module-stack";
import { type Element, ResourceReader } from "../terraform/resource-reader";
import { type AttachedApi, HTTP_API, REST_API } from "./gateway-kinds";

/** Makes Terraform replace each deployment in the authorizer's stack whenever the API's protection changes. */
export function redeployOnChange({ api, kind, authorizer }: AttachedApi, position: number): void {
  const reader = new ResourceReader(api);
  const beside = (type: string): Element[] =>
    reader
      .pointingAt(api, type, kind.apiArgument)
      .filter((each) => each.cdktfStack === authorizer.cdktfStack);
  const deployments = beside(kind.deploymentType);
  if (deployments.length === 0) return;
  const attributes = (resource: TerraformResource, names: readonly string[]): unknown[] =>
    names.map((name) => resource.interpolationForAttribute(name));
  const routes = (beside(kind.routeType) as TerraformResource[]).map((route) =>
    attributes(route, ["id", kind.authorizationArgument, "authorizer_id"]),
  );
  const settings = attributes(authorizer, ["id", "authorizer_uri", "authorizer_result_ttl_in_seconds"]);
  const responses = (beside("aws_api_gateway_gateway_response") as TerraformResource[]).map((each) =>
    attributes(each, ["id", "response_parameters"]),
  );
  const revision = Fn.sha1(Fn.jsonencode([...settings, routes, ...responses]));
  for (const deployment of deployments) {
    deployment.addOverride(`triggers.authorizer_${position}`, revision);
    // A deployment cannot be deleted while a stage serves it.
    deployment.addOverride("lifecycle.create_before_destroy", true);
  }
}

/**
 * Detaching an authorizer removes the trigger of `redeployOnChange`, which replaces each deployment once more. This
 * orders that last replacement.
 */
export function allowLastRedeploy(authorizer: IConstruct): void {
  const reader = new ResourceReader(authorizer);
  const beside = (type: string): Element[] =>
    reader.resources(type).filter((each) => each.cdktfStack === TerraformStack.of(authorizer));
  for (const { deploymentType, routeType, apiArgument } of [REST_API, HTTP_API]) {
    for (const deployment of beside(deploymentType) as TerraformResource[]) {
      const apiOf = (each: Element): Element | undefined => reader.follow(each, apiArgument)?.element;
      const routes = beside(routeType).filter((route) => apiOf(route) === apiOf(deployment));
      deployment.addOverride("lifecycle.create_before_destroy", true);
      // Terraform does not wait for a route through an integration that has no change of its own.
      deployment.dependsOn = [...(deployment.dependsOn ?? []), ...routes.map(dependable)];
    }
  }
}

/** Warns of each stage that `redeployOnChange` cannot reach. */
export function checkStages({ api, kind, authorizer }: AttachedApi, findings: Findings): void {
  const reader = new ResourceReader(api);
  const stages = reader.pointingAt(api, kind.stageType, kind.apiArgument);
  const consequence = "so a route that is protected here stays open there until its next deployment";
  const auto = kind.canAutoDeploy ? "set autoDeploy on the stage, or " : "";
  const hint = `${auto}declare the stage, its deployment and the routes in the stack of the API`;
  // The stages of an API that a module looks up belong to the module's caller, so no change here could end the warning.
  if (stages.length === 0 && api.toTerraform().data && !isInModule(api)) {
    findings.warning(wholeFile(api.node.path), `no stage of this API is in the app, ${consequence}`, hint);
  }
  const isBeside = (each: Element | undefined): boolean => each?.cdktfStack === authorizer.cdktfStack;
  for (const stage of stages.filter((each) => reader.argument(each, "auto_deploy") !== true)) {
    const deployment = reader.follow(stage, "deployment_id")?.element;
    const isOurs = deployment?.terraformResourceType === kind.deploymentType && isBeside(deployment);
    if (isOurs && reader.pointingAt(authorizer, kind.routeType, "authorizer_id").every(isBeside)) continue;
    findings.warning(wholeFile(stage.node.path), `nothing redeploys this stage, ${consequence}`, hint);
  }
}
