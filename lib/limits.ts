/** Every limit that a user can meet, and the service limits they follow from. */

const KIB = 1024;
const MIB = 1024 * KIB;

/** SQS takes 1 MiB a message, but a poll of ten must also fit Lambda's 6 MB payload. */
export const MESSAGE_BYTES_MAX = 576 * KIB;
/** One shard's part of a batch, compressed. The rest of a message is for its watermarks. */
export const BATCH_BYTES_MAX = 512 * KIB;
/** SQS takes 1 MiB a call, whether it holds one message or ten. */
export const SEND_BYTES_MAX = MIB;
/** DynamoDB takes 400 KB an item, names and key included. Larger blobs are split. */
export const ITEM_BYTES_MAX = 380 * KIB;

/** Lambda's own limit for a request. */
export const BODY_BYTES_MAX = 6 * MIB;
/** A Kinesis record, less room for its partition key. */
export const BUFFERED_BYTES_MAX = MIB - KIB;
/** Bounds the memory that a small gzipped body can claim. */
export const INFLATED_BYTES_MAX = 16 * MIB;
/** Bounds one message's decoded size, which a body of tiny rows could otherwise make huge. */
export const BATCH_ROWS_MAX = 100_000;
/** A row travels twice in its message, as columns and as the text that a reject shows. */
export const ROW_BYTES_MAX = 192 * KIB;
/** Keeps the reply that names bad rows under Lambda's 6 MB. */
export const REPLY_PROBLEMS_MAX = 5_000;
/** As many columns as a spreadsheet has. Bounds the memory that a line of delimiters can claim. */
export const CSV_FIELDS_MAX = 16_384;
export const NESTING_MAX = 64;
/** Keys are repeated in every run and page index. */
export const KEY_LENGTH_MAX = 4 * KIB;

/** Each commit rewrites the list of sources. */
export const SOURCES_MAX = 2_000;
/** A FIFO queue may have a group for each customer. Past this many active ones, the rest share a source. */
export const GROUP_SOURCES_MAX = 1_000;
/** The longest that a source which was behind may be silent, beyond the idle timeout, and still hold the watermark. */
export const CATCH_UP_MS_MAX = 15 * 60_000;
export const SOURCE_NAME_LENGTH_MAX = 128;
/** Each request costs one message a shard. */
export const SHARDS_MAX = 64;
/** One event makes this many results, and the bound keeps a typo from making millions. */
export const OVERLAP_MAX = 200_000;

/** Keep the reply that shows a key's open windows small, under Lambda's 6 MB, and quick. The earliest are the ones given. */
export const OPEN_WINDOWS_MAX = 10_000;
export const OPEN_WINDOWS_BYTES_MAX = 2 * MIB;
export const OPEN_WINDOWS_VALUES_MAX = 10_000_000;

/** A page of rows or of archived events ends at about these, well under Lambda's 6 MB. */
export const PAGE_ROWS_MAX = 1000;
export const PAGE_BYTES_MAX = MIB;

/** A sink's name is in each of its messages. */
export const NAME_LENGTH_MAX = 255;
/** Windows, joins and other steps with state in one job. Each is in its level's head, and in the job's description. */
export const NODES_MAX = 100;
/** Edges into one node or sink, which nested unions of views would otherwise double again and again. */
export const UNION_BRANCHES_MAX = 256;
/** Each event makes a row for every set. */
export const GROUPING_SETS_MAX = 256;
/** Rows that UNNEST or flatMap may make of one row. */
export const UNNESTED_ROWS_MAX = 100_000;
/** Rows that they may make of one request, which are all in memory at once. */
export const UNNESTED_BATCH_ROWS_MAX = 2_000_000;

/** What LISTAGG, ARRAY_AGG or one side of a join may hold for one key and window. A commit makes several copies of it. */
export const COLLECTED_CHARACTERS_MAX = 24 * MIB;

/** One row may move every place of a Top-N without a window, and each move is a result. */
export const TOP_PLACES_MAX = 10_000;
/** A key's partial matches are all tested on each of its rows, and are written together. */
export const PARTIAL_MATCHES_MAX = 10_000;
export const PARTIAL_MATCH_VALUES_MAX = 200_000;

export const SQL_LENGTH_MAX = 256 * KIB;
export const SQL_DEPTH_MAX = 64;
/** Operators in one expression once its views are written out. Bounds recursion as well as time. */
export const EXPRESSION_NODES_MAX = 20_000;
export const EXPRESSION_DEPTH_MAX = 500;
/** Statements in a script, columns in a table or query, and items in any list but that of IN. */
export const SQL_ITEMS_MAX = 1000;
/** Parts that all uses of columns in one script may stand for. */
export const SCRIPT_NODES_MAX = 200_000;

/** A regular expression can come from a row, so reading one must be cheap. */
export const PATTERN_LENGTH_MAX = 32 * KIB;
export const PATTERN_DEPTH_MAX = 200;
/** Parts of a regular expression once its repeats are written out, and ranges in its classes of characters. */
export const PATTERN_SIZE_MAX = 100_000;
/** Steps of a match that backtracks. They grow with the text, so that a batch's size bounds its work. */
export const matchStepsMax = (textLength: number): number => Math.min(100_000 + 1000 * textLength, 100_000_000);
/** A pattern's size times the length of text that is read in linear time. At the worst this is some seconds. */
export const LINEAR_STEPS_MAX = 200_000_000;

/** Items of an ARRAY or MAP that a function makes. */
export const ITEMS_MAX = 200_000;
/** Values that one JSON path may visit. Each `..` can multiply them. */
export const JSON_PATH_STEPS_MAX = 1_000_000;

/** Unless a table says otherwise. */
export const EVENT_ID_LIFE_MS = 7 * 86_400_000;
/** With more, a shard's filters outgrow a worker's cache, and every batch reads them again. */
export const CHEAP_IDS_MAX = 30_000_000;

export const QUEUE_RETENTION_MS = 14 * 86_400_000;
/** A retry may come 24 hours after the first try, and then wait in the queue for its whole retention. */
export const RECEIPT_LIFE_MS = QUEUE_RETENTION_MS + 2 * 86_400_000;
