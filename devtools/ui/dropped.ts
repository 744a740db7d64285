import type { DroppedFile } from '../model.ts';

/** Nothing in these is an artifact of the app, and they are slow to walk. */
const SKIPPED_FOLDERS = new Set(['node_modules', '.git']);

async function* filesUnder(entry: FileSystemEntry): AsyncGenerator<DroppedFile> {
  if (entry.isFile) {
    const blob = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
    yield { path: entry.fullPath.slice(1), blob };
    return;
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  const nextBatch = () => new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
  for (let batch = await nextBatch(); batch.length > 0; batch = await nextBatch()) {
    for (const child of batch) if (!SKIPPED_FOLDERS.has(child.name)) yield* filesUnder(child);
  }
}

export function pickedFiles(files: Iterable<File>): DroppedFile[] {
  return [...files]
    .map((blob) => ({ path: blob.webkitRelativePath || blob.name, blob }))
    .filter(({ path }) => !path.split('/').some((part, depth) => depth > 0 && SKIPPED_FOLDERS.has(part)));
}

/** The files of a drop or a paste, with those in its folders. Call it before the event's handler returns. */
export async function transferredFiles({ items }: DataTransfer): Promise<DroppedFile[]> {
  const transferred = [...items].map((item) => ({ entry: item.webkitGetAsEntry(), file: item.getAsFile() }));
  const files: DroppedFile[] = [];
  for (const { entry, file } of transferred) {
    if (entry?.isDirectory) for await (const each of filesUnder(entry)) files.push(each);
    else if (file) files.push(...pickedFiles([file]));
  }
  return files;
}
