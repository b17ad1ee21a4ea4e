// Which class some typed text means, and which it nearly does.

const keyOf = (text) => text.toLowerCase().replace(/\s/g, "");

// What the list shows beside a class: its key, or else a number of its own that is no key.
export const numberOf = ({ key, label, name }) => String(key || (label !== name && label > 9 ? label : ""));

// The position of the first class that passes the first test that any passes, or −1.
function firstOf(classes, ...tests) {
  const positions = tests.map((test) => classes.findIndex((listed) => !listed.isRemoved && test(listed)));
  return positions.find((position) => position >= 0) ?? -1;
}

export const withLabel = (classes, label) =>
  firstOf(classes, (listed) => keyOf(listed.label) === keyOf(label));

export function exactMatch(classes, text) {
  const key = keyOf(text);
  if (!key) return -1;
  return firstOf(
    classes,
    (listed) => numberOf(listed) === key,
    (listed) => keyOf(listed.name) === key || listed.label === key,
  );
}

// A class with no name is known by its number, whatever key it has.
export function startsLongerNumber(classes, digits) {
  const isLonger = (number) => number.startsWith(digits) && number !== digits;
  return firstOf(classes, (listed) => isLonger(listed.name ? numberOf(listed) : listed.label)) >= 0;
}

// How many letters must be added, dropped, changed or swapped to make one word of the other.
function editDistance(first, second) {
  const costs = [[...Array(second.length + 1).keys()]];
  for (let row = 1; row <= first.length; row++) {
    costs[row] = [row];
    for (let column = 1; column <= second.length; column++) {
      const isSwap =
        row > 1 && first[row - 1] === second[column - 2] && first[row - 2] === second[column - 1];
      costs[row][column] = Math.min(
        costs[row - 1][column] + 1,
        costs[row][column - 1] + 1,
        costs[row - 1][column - 1] + Number(first[row - 1] !== second[column - 1]),
        isSwap ? costs[row - 2][column - 2] + 1 : Infinity,
      );
    }
  }
  return costs.at(-1).at(-1);
}

export function nearMatch(classes, text) {
  const key = keyOf(text);
  if (!/\D/.test(key)) return -1;
  const isWithin = (slips) => (listed) =>
    key.length > 2 * slips && editDistance(key, keyOf(listed.name)) <= slips;
  return firstOf(
    classes,
    (listed) => keyOf(listed.name).startsWith(key),
    isWithin(1),
    (listed) => keyOf(listed.name).includes(key),
    isWithin(2),
    (listed) => listed.name.length > 2 && key.startsWith(keyOf(listed.name)),
  );
}
