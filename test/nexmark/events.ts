// A seeded auction site: people join, open auctions and bid. It keeps no history, so it can run to any length.
import { Random } from "../oracle/generator/random.ts";

export const TABLE_NAMES = ["person", "auction", "bid", "side_input"] as const;
export type TableName = (typeof TABLE_NAMES)[number];

export interface Workload {
  seed: number;
  /** People, auctions and bids together. */
  events: number;
  /** In event time. It decides how many events a window holds. */
  eventsPerSecond: number;
}

/** The workload that Flink's rows were recorded on: 100 seconds across a midnight. */
export const RECORDED_WORKLOAD: Workload = { seed: 1, events: 1000, eventsPerSecond: 10 };

const START_MS = Date.parse("2025-03-31T23:59:10Z");
/** Nexmark's mix: of 50 events, one is a person, three are auctions and 46 are bids. */
const ROUND_EVENTS = 50;
const AUCTION_TURNS = [1, 17, 33];
/** Less than the watermark delay in tables.sql, so that no event is late. */
const LAG_MS_MAX = 3000;
const FIRST_ID = 1000;
/** Bids and auctions refer to the newest so many people and auctions. */
const ACTIVE_PEOPLE = 500;
const ACTIVE_AUCTIONS = 20;
/** q13 finds an auction's row by its id modulo this. */
const SIDE_INPUT_ROWS = 100;

const GIVEN_NAMES = ["Ada", "Bram", "Chidi", "Dana", "Emil", "Farah", "Goro", "Inés"];
const FAMILY_NAMES = ["Abara", "Berg", "Costa", "Dahl", "Endo", "Frey", "Gill"];
// biome-ignore format: one table row
const PLACES = [
  ["Salem", "OR"], ["Nampa", "ID"], ["Fresno", "CA"], ["Tacoma", "WA"], ["Reno", "NV"], ["Provo", "UT"],
] as const;
const ITEMS = ["clock", "lamp", "bicycle", "camera", "cello", "atlas", "kettle", "rug"];
const CONDITIONS = ["new", "boxed", "worn", "restored", "scratched", "antique"];
const BIG_CHANNELS = ["Apple", "Google", "Facebook", "Baidu"];
const NOTES = ["", "quick", "second chance", "cash on collection", "gift", "by proxy"];

function timestamp(ms: number): string {
  return new Date(ms).toISOString().slice(0, -1).replace("T", " ");
}

/** In cents, from 100 to 100 million, with each number of digits equally likely. */
function price(random: Random): number {
  return random.int(100, 999) * random.pick([1, 10, 100, 1000, 10_000, 100_000]) + random.int(0, 9);
}

/** One of the newest `active` of `count` ids. A hot id, which changes every eighth id, takes `hotShare` of the picks. */
function recentId(random: Random, count: number, active: number, hotShare: number): number {
  const newest = count - 1;
  return FIRST_ID + (random.chance(hotShare) ? newest - (newest % 8) : random.int(Math.max(0, count - active), newest));
}

function person(random: Random, id: number, ms: number): object {
  const given = random.pick(GIVEN_NAMES);
  const [city, state] = random.pick(PLACES);
  return {
    id,
    name: `${given} ${random.pick(FAMILY_NAMES)}`,
    email: `user${id}@example.com`,
    credit_card: random.digits(16),
    city,
    state,
    joined_at: timestamp(ms),
    extra: random.pick(NOTES),
  };
}

function auction(random: Random, id: number, seller: number, ms: number, durationMs: number): object {
  const item = random.pick(ITEMS);
  const initialBid = price(random);
  return {
    id,
    item,
    description: `${random.pick(CONDITIONS)} ${item}`,
    initial_bid: initialBid,
    reserve: initialBid + price(random),
    opened_at: timestamp(ms),
    expires_at: timestamp(ms + durationMs),
    seller,
    category: random.int(10, 14),
    extra: random.pick(NOTES),
  };
}

function bid(random: Random, auctionId: number, bidder: number, ms: number): object {
  const partner = random.chance(0.5) ? random.int(1, 40) : undefined;
  const path = `${random.pick(CONDITIONS)}/${random.pick(ITEMS)}/${auctionId}`;
  const tag = partner !== undefined && random.chance(0.8) ? `&channel_id=${partner}` : "";
  return {
    auction: auctionId,
    bidder,
    price: price(random),
    channel: partner === undefined ? random.pick(BIG_CHANNELS) : `partner-${partner}`,
    url: `https://example.com/${path}/bid?page=1${tag}`,
    bid_at: timestamp(ms),
    extra: random.pick(NOTES),
  };
}

/** Each event's table and JSON text, in arrival order. The rows of `side_input` come first and are not counted. */
export function* auctionEvents({ seed, events, eventsPerSecond }: Workload): Generator<[TableName, string]> {
  const random = new Random(seed);
  const eventGapMs = 1000 / eventsPerSecond;
  // An auction takes bids for this long, on average. Some expire sooner, so that not every bid counts.
  const activeMs = Math.ceil((ACTIVE_AUCTIONS * ROUND_EVENTS * eventGapMs) / AUCTION_TURNS.length);
  let people = 0;
  let auctions = 0;

  for (let id = 0; id < SIDE_INPUT_ROWS; id++) yield ["side_input", JSON.stringify({ id, label: `shelf ${id}` })];
  for (let index = 0; index < events; index++) {
    const lagMs = random.chance(0.1) ? random.int(1, LAG_MS_MAX) : 0;
    const ms = START_MS + Math.floor((index + random.fraction()) * eventGapMs) - lagMs;
    const turn = index % ROUND_EVENTS;
    if (turn === 0) {
      yield ["person", JSON.stringify(person(random, FIRST_ID + people++, ms))];
    } else if (AUCTION_TURNS.includes(turn)) {
      const seller = recentId(random, people, ACTIVE_PEOPLE, 0.5);
      yield [
        "auction",
        JSON.stringify(auction(random, FIRST_ID + auctions++, seller, ms, random.int(1, 2 * activeMs))),
      ];
    } else {
      const auctionId = recentId(random, auctions, ACTIVE_AUCTIONS, 0.4);
      yield ["bid", JSON.stringify(bid(random, auctionId, recentId(random, people, ACTIVE_PEOPLE, 0.5), ms))];
    }
  }
}
