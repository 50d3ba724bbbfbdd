/** These are some rows of a page, with the place of every cell, so that each column can be read in a loop of its own. */
export interface RowCells {
  readonly view: DataView;
  /** This has where each cell's bytes start, row after row. Its length is in the four bytes before. */
  readonly starts: Int32Array;
  /** These are the numbers of cells in all, and in a row. */
  readonly count: number;
  readonly width: number;
}

/** Fills `starts` from the row at `offset` on, and gives where the next row begins. */
export function findCells({ view, starts, count }: RowCells, offset: number): number {
  let at = offset;
  for (let cell = 0; cell < count; cell++) {
    const length = view.getInt32(at);
    at += 4;
    starts[cell] = at;
    if (length > 0) at += length;
  }
  return at;
}
