import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { escapeMarkup } from '../text.ts';

const WIDTH = 960;
const MARGIN_LEFT = 64;
/** Room for half of the widest time label, which is centred on a tick that may be at the very end. */
const MARGIN_RIGHT = 44;
const HEADING_HEIGHT = 28;
const FONT = 'system-ui, -apple-system, Segoe UI, Helvetica, Arial, sans-serif';
/** Enough for an average letter of the legend; there is no browser to measure with. */
const LETTER_WIDTH = 6.9;

export const COLORS = {
  ink: '#1f2937',
  grey: '#8a94a3',
  blue: '#2563eb',
  orange: '#e07b00',
  green: '#15925a',
  purple: '#8b4fd8',
  red: '#d4382c',
};

export interface LegendEntry {
  name: string;
  color: string;
  symbol: 'line' | 'dashed' | 'area' | 'dot' | 'ring';
}

export interface Figure {
  title: string;
  legend: LegendEntry[];
  plot: Plot.PlotOptions & { height: number };
}

/** Stacks figures in one SVG that needs no script, style sheet or font from elsewhere. */
export function stack(figures: Figure[]): string {
  const { document } = parseHTML('<html></html>');
  let top = 4;
  const parts = figures.map(({ title, legend, plot }) => {
    const frame = { width: WIDTH, marginLeft: MARGIN_LEFT, marginRight: MARGIN_RIGHT };
    const svg = Plot.plot({ document, ...frame, ...plot });
    svg.querySelector('style')?.remove();
    for (const name of ['class', 'font-family', 'font-size']) svg.removeAttribute(name);
    svg.setAttribute('y', `${HEADING_HEIGHT}`);
    svg.setAttribute('overflow', 'visible');
    const part = `<g transform="translate(0,${top})">${heading(title, legend)}${svg.outerHTML}</g>`;
    top += HEADING_HEIGHT + plot.height;
    return part;
  });
  const label = escapeMarkup(figures.map(({ title }) => title).join(', '));
  return (
    `<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="${label}" width="${WIDTH}" height="${top}" ` +
    `viewBox="0 0 ${WIDTH} ${top}" font-family="${FONT}" font-size="12" color="${COLORS.ink}" fill="${COLORS.ink}">` +
    `<rect width="100%" height="100%" fill="#fff"/>${parts.join('')}</svg>\n`
  );
}

function heading(title: string, legend: LegendEntry[]): string {
  let left = WIDTH - MARGIN_RIGHT + 16;
  const entries = legend.toReversed().map((entry) => {
    left -= entry.name.length * LETTER_WIDTH + 38;
    const name = `<text x="22" y="4">${escapeMarkup(entry.name)}</text>`;
    return `<g transform="translate(${Math.round(left)},15)">${swatch(entry)}${name}</g>`;
  });
  return `<text x="${MARGIN_LEFT}" y="19" font-size="14" font-weight="600">${escapeMarkup(title)}</text>${entries.join('')}`;
}

function swatch({ color, symbol }: LegendEntry): string {
  const paint = escapeMarkup(color);
  if (symbol === 'area') return `<rect y="-6" width="16" height="12" fill="${paint}" fill-opacity="0.25"/>`;
  if (symbol === 'dot') return `<circle cx="10" r="3" fill="${paint}"/>`;
  if (symbol === 'ring') return `<circle cx="10" r="5" fill="#fff" stroke="${paint}" stroke-width="3"/>`;
  return `<path d="M0,0H16" stroke="${paint}" stroke-width="2" stroke-dasharray="${symbol === 'dashed' ? '4 2' : 'none'}"/>`;
}
