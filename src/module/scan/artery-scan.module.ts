import { Module, type DynamicModule } from '@nestjs/common';
import type { ScanOptions } from '../artery-options.js';
import { featureMetadata } from '../feature.providers.js';
import { scanClasses } from './scan-classes.js';

/** Holds what one scan found. Nest waits for it while it collects the app's modules. */
@Module({})
export class ArteryScanModule {
  static register(scan: ScanOptions, { global }: { global: boolean }): Promise<DynamicModule> {
    const module = scanClasses(scan).then((classes) => ({
      module: ArteryScanModule,
      global,
      ...featureMetadata(classes, scan),
    }));
    // The scan may fail before an app asks for it, and that app is the one to report it.
    module.catch(() => undefined);
    return module;
  }
}
