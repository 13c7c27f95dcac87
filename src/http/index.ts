export { ArteryHttpModule } from './artery-http.module.js';
export { HttpDelete, HttpGet, HttpPatch, HttpPost, HttpPut, HttpResource } from './http.decorators.js';
export type { HeaderValues, HttpMemberOptions, HttpSettings, HttpSettingsByName } from './http-options.js';
export { HttpResourceError, type HttpFailure } from './http-resource.error.js';
