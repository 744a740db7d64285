import { createStore, delMany, set, values } from 'idb-keyval';
import type { Artifact } from '../model.ts';

export interface Shelved {
  readonly artifact: Artifact;
  /** A `.symidx` file. A stored Blob stays on disk, and only the slices asked for are read. */
  readonly index: Blob;
}

/** The compiled indexes that this browser keeps. What IndexedDB refuses lasts until the page closes. */
export class Shelf {
  readonly #database = createStore('edge-symbolicator', 'indexes');
  readonly #unsaved = new Map<string, Shelved>();

  /** Newest first. Read afresh each time, since other tabs share the database. */
  async all(): Promise<Shelved[]> {
    const saved = await this.#saved().catch(() => []);
    const all = [...this.#unsaved.values(), ...saved.filter(({ artifact }) => !this.#unsaved.has(artifact.id))];
    return all.sort((a, b) => b.artifact.addedAt - a.artifact.addedAt);
  }

  /** Says whether it will outlast the page. */
  async put(shelved: Shelved): Promise<boolean> {
    const { id } = shelved.artifact;
    try {
      await set(id, shelved, this.#database);
      this.#unsaved.delete(id);
      return true;
    } catch {
      this.#unsaved.set(id, shelved);
      return false;
    }
  }

  async remove(ids: readonly string[]): Promise<void> {
    const saved = ids.filter((id) => !this.#unsaved.delete(id));
    if (saved.length > 0) await delMany(saved, this.#database);
  }

  async #saved(): Promise<Shelved[]> {
    return values(this.#database);
  }
}
