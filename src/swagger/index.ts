// This entry point is for apps that use @nestjs/swagger and Nest's ValidationPipe. It has the query classes that a
// filter DTO extends, and the decorators that document a paged answer.

export { ApiPage, ApiScroll, type ApiPageOptions } from './api-page.decorators.js';
export { PageQuery, ScrollQuery } from './page-query.dto.js';
