// One user of the `bidding` protocol, with a utility of weight * ln(rate) and a rate of
// ln(gain * power). It follows docs/wire.md, and shares no code with the Python agents.
//
// usage: node user.js BROKER_URL ROW GAIN [WEIGHT]
//
// Like the command, it reads SHADOWPRICE_USERNAME, SHADOWPRICE_PASSWORD, SHADOWPRICE_TOPIC_PREFIX
// and SHADOWPRICE_CLIENT_ID_PREFIX.

import { randomBytes } from "node:crypto";
import mqtt from "mqtt";

const [url, ...numbers] = process.argv.slice(2);
const [row, gain, weight = 1] = numbers.map(Number);
if (!url || !(row >= 0 && gain > 0 && weight > 0)) {
  console.error("usage: node user.js BROKER_URL ROW GAIN [WEIGHT]");
  process.exit(2);
}
const me = `user-${row}`;
const life = `${me}.${Date.now()}`;
const setting = (name) => process.env[`SHADOWPRICE_${name}`] || undefined;
const prefix = setting("TOPIC_PREFIX")?.replace(/\/?$/, "/") ?? "";
const root = `${prefix}shadowprice`;

// The rate at which weight / rate meets the cost of one more nat, price * e^rate / gain.
function bestRate(price) {
  const target = Math.log((weight * gain) / price);
  let logRate = target > 1 ? Math.log(target) : target;
  for (let step = 0; step < 50; step++) {
    logRate -= (Math.exp(logRate) + logRate - target) / (Math.exp(logRate) + 1);
  }
  return Math.exp(logRate);
}

function bidFor(offer) {
  if (offer.price === undefined) {
    const rate = Math.log1p(gain * offer.share);
    const power = Math.exp(rate) / gain;
    return { price: weight / rate / power, bid: weight / rate, slope: power, firm: 0 };
  }
  const rate = bestRate(offer.price);
  const power = Math.exp(rate) / gain;
  const slope = (power * rate) / (rate + 1);
  return { price: offer.price, bid: offer.price * power, slope, firm: power - slope };
}

function termsFor(bid, grant) {
  const power = grant.firm * bid.firm + (bid.bid - bid.firm * bid.price) / grant.price;
  const rate = Math.log(gain * power);
  const best = bestRate(grant.price);
  const bound = weight * Math.log(best) - (grant.price * Math.exp(best)) / gain;
  if (!(rate > 0)) return { life, bound };
  const allocation = { rate: [rate], power: [power] };
  return { life, bound, utility: weight * Math.log(rate), payment: weight, allocation };
}

const names = (roster) => (roster?.user ?? []).some(([first, last]) => first <= row && row <= last);
const client = await mqtt.connectAsync(url, {
  username: setting("USERNAME"),
  password: setting("PASSWORD"),
  clientId: (setting("CLIENT_ID_PREFIX") ?? `${me}-`) + randomBytes(5).toString("hex"),
});
let run; // The first that calls for this user.
let said = { round: 0 };

function say(kind, round, fields) {
  const message = { version: 1, run, sender: me, round, kind, ...fields };
  client.publish(`${root}/${run}/user/${row}/${kind}`, JSON.stringify(message));
}

function hear(message) {
  const { kind, round } = message;
  if (run === undefined && names(message.probe)) run = message.run;
  if (run === undefined || message.run !== run) return;
  if (kind === "price" && message.step !== undefined) {
    return say("bid", round, { ...bidFor(message), step: message.step });
  }
  if (round > said.round) said = { round };
  if (kind === "stop") {
    console.log(`${me}: the run has ${message.status}`);
    client.end();
  } else if (kind === "call") {
    if (names(message.probe)) say("presence", said.round, { life });
    if (names(message.missing) && round === said.round && said.terms) say("terms", round, said.terms);
  } else if (round < said.round) {
    return;
  } else if (kind === "price" && (!said.bid || names(message.missing))) {
    say("bid", round, (said.bid ??= bidFor(message)));
  } else if (kind === "grant" && said.bid && !said.terms) {
    say("terms", round, (said.terms = termsFor(said.bid, message)));
  }
}

client.on("message", (_, payload) => {
  let message;
  try {
    message = JSON.parse(payload);
  } catch {
    return;
  }
  if (message?.version === 1) hear(message);
});
const station = ["price", `price/user/${row}`, "grant"].map((kind) => `base-station/0/${kind}`);
const topics = ["monitor/0/call", "monitor/0/stop", ...station];
await client.subscribeAsync(topics.map((topic) => `${root}/+/${topic}`));
console.log(`${me}: waiting for a run`);
