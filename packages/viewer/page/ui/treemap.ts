export interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
}

/**
 * Cuts `box` into one box for each value, with areas in proportion. Strips are laid along the shorter side, and each
 * takes values for as long as that makes its boxes squarer (the "squarified" layout). Values must be above 0.
 */
export function divide(values: number[], box: Box): Box[] {
  const boxes: Box[] = [];
  const free = { ...box };
  const scale = (box.width * box.height) / values.reduce((sum, value) => sum + value, 0);
  const areas = values.map((value) => value * scale);
  while (boxes.length < areas.length) {
    const upright = free.width >= free.height;
    const side = upright ? free.height : free.width;
    const thicknessOf = (strip: number[]): number => strip.reduce((sum, area) => sum + area, 0) / side;
    const worstShape = (strip: number[]): number => {
      const square = thicknessOf(strip) ** 2;
      return Math.max(square / Math.min(...strip), Math.max(...strip) / square);
    };
    const strip = [areas[boxes.length]];
    for (const area of areas.slice(boxes.length + 1)) {
      if (worstShape([...strip, area]) > worstShape(strip)) break;
      strip.push(area);
    }
    const thickness = thicknessOf(strip);
    let along = 0;
    for (const area of strip) {
      const length = area / thickness;
      boxes.push(
        upright
          ? { x: free.x, y: free.y + along, width: thickness, height: length }
          : { x: free.x + along, y: free.y, width: length, height: thickness },
      );
      along += length;
    }
    free[upright ? "x" : "y"] += thickness;
    free[upright ? "width" : "height"] -= thickness;
  }
  return boxes;
}
