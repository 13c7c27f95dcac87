export { ArteryHttpModule } from './artery-http.module.js';
export { HttpDelete, HttpGet, HttpPatch, HttpPost, HttpPut, HttpResource } from './http.decorators.js';
export type { HttpMemberOptions, HttpSettings, HttpSettingsByName } from './http-options.js';
export { HttpResourceError } from './http-resource.error.js';
