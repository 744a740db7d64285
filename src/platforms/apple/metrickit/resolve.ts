import { framesOf, placeOf, UNKNOWN_FUNCTION } from '../../native/frames.ts';
import { type Resolution, resolveSites } from '../../native/resolve.ts';
import type { ResolvedLine } from '../../native/text-trace.ts';
import type { Frame, Resources } from '../../platform.ts';
import { type App, binaryOf, roleOfImage, siteAt, uuidOf } from '../app.ts';
import type { ReportFrame } from './report.ts';

const UNKNOWN_IMAGE = '???';

/** The names that the report and the resource know, for the frames that have only a UUID. */
function namesByUuid(frames: readonly ReportFrame[], app: App): Map<string | undefined, string | undefined> {
  const names = new Map([[app.uuid, app.executable]]);
  for (const { name, uuid } of frames) if (name !== undefined) names.set(uuidOf(uuid), name);
  names.delete(undefined);
  return names;
}

function whyNotLookedUp(name: string | undefined, hasUuid: boolean): Resolution {
  const problem = hasUuid
    ? "its frames have no offset, or a load address in its place as on iOS 14 and 15; send Apple's own JSON, which has their addresses"
    : 'its frames have no binaryUUID';
  return { failure: { kind: 'malformed', message: `${name ?? UNKNOWN_IMAGE}: ${problem}` } };
}

function rendered(image: string, offset: bigint, frame: Frame, functionAddress: number | undefined): string {
  const place = placeOf(frame);
  const start = `${image}\t\t\t0x${offset.toString(16).toUpperCase()} ${frame.function ?? UNKNOWN_FUNCTION}`;
  return `${start}${place ? ` (${place})` : ''}${functionAddress === undefined ? '' : ` + ${functionAddress}`}`;
}

/** A report may come from an earlier build than the one that sends it, so only its own UUIDs are used. */
export async function resolveReportFrames(
  reported: readonly ReportFrame[],
  app: App,
  resources: Resources,
): Promise<Map<ReportFrame, ResolvedLine>> {
  const names = namesByUuid(reported, app);
  const plans = reported.map((frame) => {
    const uuid = uuidOf(frame.uuid);
    const name = frame.name ?? names.get(uuid);
    const binary = uuid !== undefined && !frame.offsetIsLost && binaryOf(app, name, uuid, resources.artifacts);
    const site = binary ? siteAt(binary, Number(frame.offset), !frame.exact) : undefined;
    return { frame, uuid, name, site };
  });
  const sites = plans.map(({ site }) => site);
  const resolutions = await resolveSites(sites, resources);

  return new Map(
    plans.map(({ frame, uuid, name, site }, at) => {
      const role = roleOfImage(app, name, uuid);
      const resolution = !site && role === 'app' ? whyNotLookedUp(name, uuid !== undefined) : resolutions[at];
      const { offset = 0n } = frame;
      const image = name ?? UNKNOWN_IMAGE;
      const original = `${image}(${frame.uuid ?? ''})${frame.offset === undefined ? '' : ` +${offset}`}`;
      const frames = framesOf({ original, role }, resolution);
      const location = resolution?.location;
      const lines = location
        ? frames.map((each) => rendered(image, offset, each, location.functionAddress))
        : [original];
      return [frame, { frames, lines }];
    }),
  );
}
