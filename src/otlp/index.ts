export { Batch, findExceptions, type HandledException, symbolicateBody } from './batch.ts';
export {
  type BodyFormat,
  type Encoding,
  type ExceptionSignal,
  encodingOfContentType,
  MalformedOtlp,
  type Signal,
} from './format.ts';
