/** Fetches one of the UI's own files. */
export async function download(path: string): Promise<Blob> {
  const response = await fetch(path);
  if (!response.ok) throw new Error(`${path} could not be loaded (${response.status}); reload this page.`);
  return response.blob();
}
