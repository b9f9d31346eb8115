import { Box, Text } from "ink";
import type { ReactNode } from "react";
import type { Browser } from "../model/browser.ts";
import { HEX_WIDTH, LEAST_SIZE, SIDE_INSPECTOR_WIDTH, TREE_WIDTH, WIDE_HEX_WIDTH } from "../model/layout.ts";
import { useTerminal } from "../terminal/use_terminal.ts";
import { DiskMap } from "./disk_map.tsx";
import { FileTableView } from "./file_table.tsx";
import { HexView } from "./hex.tsx";
import { HitsView } from "./hits.tsx";
import { Inspector } from "./inspector.tsx";
import { Overlay } from "./overlays.tsx";
import { type ContentProps, Pane } from "./pane.tsx";
import { StatusBar } from "./status.tsx";
import { TextView } from "./text.tsx";
import { TraceView } from "./trace.tsx";
import { TreeView } from "./tree.tsx";
import { useChanges } from "./use_changes.ts";

/** How much wider than they need be the panes at the sides may grow. */
const MOST_GROWTH = 16;
const MOST_ROWS_BELOW = 20;
/** For the number of a sector or cluster, beside its first row. */
const LABEL_WIDTH = 6;

const BELOW = { inspector: Inspector, hits: HitsView, trace: TraceView } as const;

function MainView(props: ContentProps): ReactNode {
  const View = { table: FileTableView, text: TextView, hex: HexView }[props.browser.mode];
  return <View {...props} />;
}

function Panes({ browser }: { readonly browser: Browser }): ReactNode {
  const { size: { width }, focus, layout: { tree, inspectorBeside, below } } = browser;
  const sides = (tree ? TREE_WIDTH : 0) + (inspectorBeside ? SIDE_INSPECTOR_WIDTH : 0);
  const hexWidth = width - sides >= WIDE_HEX_WIDTH ? WIDE_HEX_WIDTH : HEX_WIDTH;
  // The sides grow first, but only with room that the middle could not turn into more bytes a row.
  const side = (basis: number) => ({ flexBasis: basis, maxWidth: basis + MOST_GROWTH, flexGrow: 100 });
  const treeSize = tree === "narrow" ? { width: "44%", flexShrink: 0 } : side(TREE_WIDTH);
  return (
    <Box flexGrow={1} flexBasis={0}>
      {tree && <Pane browser={browser} name="tree" content={TreeView} rule="right" {...treeSize} />}
      <Box
        flexDirection="column"
        flexGrow={1}
        flexBasis={hexWidth + LABEL_WIDTH}
        flexShrink={100}
        minWidth={tree === "wide" ? hexWidth : 0}
      >
        <Pane browser={browser} name="main" content={MainView} flexGrow={1} flexBasis={0} />
        {below.map((name) => (
          <Pane
            key={name}
            browser={browser}
            name={name}
            content={BELOW[name]}
            height={below.length === 1 && focus === name ? "55%" : "30%"}
            maxHeight={MOST_ROWS_BELOW}
          />
        ))}
      </Box>
      {inspectorBeside && (
        <Pane browser={browser} name="inspector" content={Inspector} rule="left" {...side(SIDE_INSPECTOR_WIDTH)} />
      )}
    </Box>
  );
}

export function App({ browser }: { readonly browser: Browser }): ReactNode {
  useChanges(browser);
  useTerminal(browser);
  const { width, height } = browser.size;
  const fits = width >= LEAST_SIZE.width && height >= LEAST_SIZE.height;
  return (
    <Box flexDirection="column" width={width} height={height}>
      {fits
        ? (
          <>
            <DiskMap browser={browser} width={width} />
            {browser.overlay
              ? <Pane browser={browser} name="overlay" content={Overlay} flexGrow={1} flexBasis={0} />
              : <Panes browser={browser} />}
            <StatusBar browser={browser} width={width} />
          </>
        )
        : <Text>ntread needs {LEAST_SIZE.width}x{LEAST_SIZE.height} or more. q quits.</Text>}
    </Box>
  );
}
