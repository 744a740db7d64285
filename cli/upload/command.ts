import { type NamingOptions, nameArtifacts } from '../../src/artifacts/naming.ts';
import { type BatchOptions, refuseBatch, runBatch } from '../batch.ts';
import { type ExitCode, UsageError } from '../errors.ts';
import { findFiles } from '../find-files.ts';
import { type DestinationOptions, openDestination, withoutWrites } from './destination.ts';
import { Sender, type SendOptions } from './sender.ts';

export interface UploadOptions extends NamingOptions, DestinationOptions, SendOptions, BatchOptions {}

export async function upload(paths: readonly string[], options: UploadOptions): Promise<ExitCode> {
  const opened = await openDestination(options);
  const destination = options.dryRun ? withoutWrites(opened) : opened;
  if (!destination) throw new UsageError('say where to upload with --to, or set SYMBOLICATOR_URL');

  const { artifacts, skipped, problems } = await nameArtifacts(await findFiles(paths), options);
  if (problems.length > 0 || artifacts.length === 0)
    return refuseBatch(paths.join(', '), { skipped, problems }, options);
  const sender = new Sender(destination, options);
  return runBatch(artifacts, skipped, options, (artifact) => sender.send(artifact));
}
