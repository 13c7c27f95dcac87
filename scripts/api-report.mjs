// Compares the public API of each entry point in package.json with its report in api/. With --write, rewrites the reports.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const REPORTS = resolve('api');
const write = process.argv.includes('--write');
const manifest = JSON.parse(readFileSync('package.json', 'utf8'));

// The declarations go inside the checkout, so that their imports resolve to its node_modules.
mkdirSync('dist', { recursive: true });
const declarations = mkdtempSync(resolve('dist/api-'));
process.on('exit', () => rmSync(declarations, { recursive: true, force: true }));

const entryPoints = Object.entries(manifest.exports)
  .filter(([, target]) => target.import)
  .map(([subpath, target]) => ({
    report: `${join(manifest.name, subpath).replaceAll(/[\\/]/g, '-')}.api.md`,
    types: join(declarations, relative('dist/esm', target.import.types)),
  }));

emitDeclarations();
mkdirSync(REPORTS, { recursive: true });
const compilerState = CompilerState.create(configOf(entryPoints[0]));
const faults = [...entryPoints.flatMap(extract), ...strayReports()];
for (const fault of faults) console.error(fault);
console.log(`${entryPoints.length} entry points: ${faults.length} faults.`);
process.exitCode = faults.length > 0 ? 1 : 0;

function emitDeclarations() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '--emitDeclarationOnly', '--outDir', declarations], { stdio: 'inherit' });
}

function configOf({ report, types }) {
  return ExtractorConfig.prepare({
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: types,
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { lib: ['ES2023'], module: 'NodeNext', types: ['node'], strict: true, skipLibCheck: true },
          files: entryPoints.map((entryPoint) => entryPoint.types),
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: report,
        reportFolder: REPORTS,
        reportTempFolder: declarations,
        // A type that a signature uses is part of the API, also where it has no exported name.
        includeForgottenExports: true,
      },
      messages: { compilerMessageReporting: { default: { logLevel: 'error' } } },
    },
  });
}

function extract(entryPoint) {
  const errors = [];
  const { apiReportChanged } = Extractor.invoke(configOf(entryPoint), {
    compilerState,
    localBuild: write,
    printApiReportDiff: !write,
    messageCallback(message) {
      message.handled = true;
      if (message.logLevel === 'error') errors.push(message.formatMessageWithLocation(declarations));
      else if (message.messageId === 'console-api-report-diff') console.error(message.text);
    },
  });
  if (write || (!apiReportChanged && existsSync(join(REPORTS, entryPoint.report)))) return errors;
  return [...errors, `The API differs from api/${entryPoint.report}. If that is meant, run: npm run update:api`];
}

function strayReports() {
  const stray = readdirSync(REPORTS).filter((file) => !entryPoints.some(({ report }) => report === file));
  if (!write) return stray.map((file) => `api/${file} has no entry point. If that is meant, run: npm run update:api`);
  for (const file of stray) rmSync(join(REPORTS, file));
  return [];
}
