// The disk browser. `model/` holds all its state and knows no terminal, `view/` is the Ink components that draw that state,
// and `terminal/` connects Ink's input to the model.
//
// The model also says which pane has the focus. Ink's own focus sees a Tab only when it arrives alone and drops the focus
// on every Esc, and keys that arrive together must each go to the pane that the one before led to.
//
// Bytes, folders, names, owners and searches each have workers of their own, so a scan of the MFT holds up no read. This
// thread reads the image only to discover and mount volumes, to open a file, and to plan a search or an extraction.
export { type BrowseOptions, runBrowser } from "./run.ts";
