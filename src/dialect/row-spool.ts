import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import type { Cells } from './driver-connection.js';

const BATCHES_IN_MEMORY = 8;

/**
 * A queue of row batches whose memory stays flat: all but the first few go to a temporary file. It holds the rest of a
 * stream when the stream's connection is needed for another statement.
 */
export class RowSpool {
  private readonly inMemory: Cells[][] = [];
  private readonly sizesOnDisk: number[] = [];
  private nextOnDisk = 0;
  private readPosition = 0;
  private file: number | undefined;

  get isEmpty(): boolean {
    return this.inMemory.length === 0 && this.nextOnDisk === this.sizesOnDisk.length;
  }

  push(batch: Cells[]): void {
    if (this.file === undefined && this.inMemory.length < BATCHES_IN_MEMORY) {
      this.inMemory.push(batch);
      return;
    }
    const bytes = serialize(batch);
    writeFileSync((this.file ??= openNamelessFile()), bytes);
    this.sizesOnDisk.push(bytes.length);
  }

  shift(): Cells[] | undefined {
    if (this.inMemory.length > 0 || this.file === undefined || this.isEmpty) return this.inMemory.shift();
    const bytes = Buffer.alloc(this.sizesOnDisk[this.nextOnDisk++]);
    this.readPosition += readSync(this.file, bytes, 0, bytes.length, this.readPosition);
    return deserialize(bytes) as Cells[];
  }

  clear(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
    this.inMemory.length = this.sizesOnDisk.length = this.nextOnDisk = this.readPosition = 0;
  }
}

/** Opens a temporary file and unlinks it. The file then ends with its descriptor, so a crash leaves no rows on disk. */
function openNamelessFile(): number {
  const path = join(tmpdir(), `artery-${randomUUID()}`);
  const file = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return file;
}
