// Grafana's own types, as they apply to a dashboard's JSON.

import type { AnnotationQuery, Dashboard, Panel } from "@grafana/schema";
import type * as Stat from "@grafana/schema/dist/esm/raw/composable/stat/panelcfg/x/StatPanelCfg_types.gen";
import type * as Table from "@grafana/schema/dist/esm/raw/composable/table/panelcfg/x/TablePanelCfg_types.gen";
import type * as Lines from "@grafana/schema/dist/esm/raw/composable/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";

/** JSON holds an enum's value, not the enum. */
type Json<T> = T extends string ? `${T}` : T extends object ? { [K in keyof T]: Json<T[K]> } : T;

/** Grafana fills in the options that a panel leaves out. */
type PanelOf<Type, Options> = Omit<Panel, "type" | "options"> & {
  type: Type;
  options?: Partial<Options>;
};

/** The Prometheus data source adds these to an annotation. */
type Marks = AnnotationQuery & {
  expr: string;
  useValueForTime: boolean;
  titleFormat: string;
  textFormat: string;
  tagKeys: string;
};

export type DashboardJson = Json<
  Omit<Dashboard, "panels" | "annotations"> & {
    annotations: { list: Marks[] };
    panels: (
      | PanelOf<"timeseries", Lines.Options>
      | PanelOf<"stat", Stat.Options>
      | PanelOf<"table", Table.Options>
    )[];
  }
>;
