/** The SDK's notice about Node versions is for whoever pins the SDK, and would bury our own output. */
export function muteSdkNotice(): void {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
}
