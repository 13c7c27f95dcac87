export { Transactional, type TransactionalDecorator } from '../transaction/transactional.decorator.js';
export { ArteryExceptionFilter } from './artery-exception.filter.js';
