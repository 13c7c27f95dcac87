// A scan finds source files on disk, loads them, and keeps the exported classes that match its options. It then
// registers them as `ArteryModule.forFeature([...])` would.
import { Module, type DynamicModule } from '@nestjs/common';
import type { Rules } from '../../errors/option-rules.js';
import { DefinitionError } from '../../errors/usage.errors.js';
import { definitionOf } from '../../resource/resource-definition.js';
import type { ResourceClass } from '../../resource/resource-factory.js';
import type { ScanOptions } from '../artery-options.js';
import { featureMetadata } from '../feature.providers.js';
import { checkOptions } from '../registration.js';
import { findSourceFiles } from './find-source-files.js';
import { loadExports } from './load-exports.js';

const RULES: Rules = {
  paths: ['a path or a list of paths', (value) => value !== null],
  annotation: [
    'a resource decorator or one from DiscoveryService.createDecorator(), passed without calling it',
    (value) => typeof (value as ScanOptions['annotation'])?.KEY === 'string',
  ],
  baseClass: ['a class', (value) => typeof value === 'function'],
};

/** Holds what one scan found. Nest waits for it while it collects the app's modules. */
@Module({})
export class ArteryScanModule {
  static register(scan: ScanOptions, { global }: { global: boolean }): Promise<DynamicModule> {
    const module = scanClasses(scan).then((classes) => ({
      module: ArteryScanModule,
      global,
      ...featureMetadata(classes, scan),
    }));
    // Nest reports a failure when it awaits the module. Until then it must not count as an unhandled rejection.
    module.catch(() => undefined);
    return module;
  }
}

/** The exported classes that a scan selects, each once, with the first file that exports it. */
async function scanClasses(scan: ScanOptions): Promise<Map<ResourceClass, string>> {
  checkOptions('a scan', scan, RULES);
  const paths = checkedPaths(scan);
  const { selects, wanted } = selectorOf(scan);
  const files = await findSourceFiles(paths);
  const classes = new Map<ResourceClass, string>();
  for (const file of files) {
    for (const value of await loadExports(file)) {
      if (typeof value !== 'function') continue;
      const type = value as ResourceClass;
      if (selects(type) && (!classes.has(type) || isBarrel(classes.get(type)))) classes.set(type, file);
    }
  }
  if (classes.size === 0) {
    throw new DefinitionError(
      `The scan of ${paths.join(', ')} loaded ${files.length} file(s) and found no exported class ${wanted}. ` +
        'Export the classes, or correct the paths.',
    );
  }
  return classes;
}

/** An error should name the file that declares a class, rather than an index that passes it on. */
function isBarrel(file: string | undefined): boolean {
  return /[\\/]index\.\w+$/.test(file ?? '');
}

function checkedPaths(scan: ScanOptions): (string | URL)[] {
  const paths = [scan.paths].flat();
  const isPath = (path: unknown): boolean =>
    typeof path === 'string' ? path.trim() !== '' : (path as URL | undefined)?.protocol === 'file:';
  if (paths.length === 0 || !paths.every(isPath)) {
    throw new DefinitionError('A scan needs `paths`: one or more folders, files, globs or file URLs.');
  }
  return paths;
}

function selectorOf(scan: ScanOptions): { selects: (type: ResourceClass) => boolean; wanted: string } {
  const { annotation, baseClass } = scan;
  if (!annotation && !baseClass) {
    return { selects: (type) => definitionOf(type) !== undefined, wanted: 'with a resource decorator' };
  }
  const carries = (type: ResourceClass, key: string): boolean =>
    Reflect.hasOwnMetadata(key, type) || Reflect.hasOwnMetadata(key, definitionOf(type)?.declared ?? type);
  return {
    selects: (type) =>
      (annotation !== undefined && carries(type, annotation.KEY)) ||
      (baseClass !== undefined && type.prototype instanceof baseClass),
    wanted: [annotation && 'with the given annotation', baseClass && `that extends ${baseClass.name}`]
      .filter(Boolean)
      .join(' or '),
  };
}
