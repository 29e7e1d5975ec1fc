export interface Panel {
  title: string;
  values: number[];
  label(value: number): string;
}

const [nameWidth, panelWidth, barWidth, rowHeight, top] = [170, 230, 150, 24, 58];

/** Draws panels of horizontal bars side by side, with a row for each name. The first row stands out. */
export function drawChart(title: string, names: string[], panels: Panel[]): string {
  const [width, height] = [nameWidth + panels.length * panelWidth, top + names.length * rowHeight + 12];
  const text = (x: number, y: number, words: string, more = ""): string =>
    `<text x="${x}" y="${y}"${more}>${words}</text>`;
  const shapes = [text(12, 22, title, ' font-size="15" font-weight="600"')];
  for (const [row, name] of names.entries())
    shapes.push(text(nameWidth - 12, top + row * rowHeight + 14, name, ' text-anchor="end"'));
  for (const [column, { title: heading, values, label }] of panels.entries()) {
    const x = nameWidth + column * panelWidth;
    // A slow outlier is cut off, or it would flatten the rest.
    const full = Math.min(Math.max(...values), 8 * Math.min(...values));
    shapes.push(text(x, top - 10, heading, ' font-weight="600"'));
    for (const [row, value] of values.entries()) {
      const [y, length] = [top + row * rowHeight, Math.round(barWidth * Math.min(1, value / full))];
      shapes.push(
        `<rect x="${x}" y="${y + 2}" width="${length}" height="16" rx="2" fill="${row === 0 ? "#c2571a" : "#9aa3ad"}"/>`,
      );
      if (value > full) shapes.push(`<path d="M${x + length - 14} ${y + 20}l6 -20h4l-6 20z" fill="#fff"/>`);
      shapes.push(text(x + length + 6, y + 14, label(value)));
    }
  }
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="#1f2328">
<title>${title}</title>
<rect width="${width}" height="${height}" rx="6" fill="#fff"/>
${shapes.join("\n")}
</svg>
`;
}
