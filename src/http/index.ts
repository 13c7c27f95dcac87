// This entry point has HTTP resources: classes whose members are requests to an API. It is a kind of resource like any
// that an app could add, built on Artery's public API. compile-request.ts turns a call's arguments into a request,
// send.ts sends it with `fetch`, and read-answer.ts reads the answer.

export { ArteryHttpModule } from './artery-http.module.js';
export { HttpDelete, HttpGet, HttpPatch, HttpPost, HttpPut, HttpResource } from './http.decorators.js';
export type { HeaderValues, HttpMemberOptions, HttpSettings, HttpSettingsByName } from './http-options.js';
export { HttpResourceError, type HttpFailure } from './http-resource.error.js';
