/** What the binder has to know of DuckDB's functions. A test holds these lists against DuckDB's own catalog. */

const words = (text: string): ReadonlySet<string> => new Set(text.trim().split(/\s+/));

/** The aggregates, followed by the macros that hide one. */
export const AGGREGATES = words(`
  any_value approx_count_distinct approx_quantile approx_top_k arbitrary arg_max arg_max_null arg_max_nulls_last arg_min
  arg_min_null arg_min_nulls_last argmax argmin array_agg avg bit_and bit_or bit_xor bitstring_agg bool_and bool_or
  combine_aggr corr count count_if count_star countif covar_pop covar_samp decimal_average entropy favg first fsum
  group_concat histogram histogram_exact kahan_sum kurtosis kurtosis_pop last list listagg lttb mad max max_by mean
  median min min_by mode product quantile quantile_cont quantile_disc regr_avgx regr_avgy regr_count regr_intercept
  regr_r2 regr_slope regr_sxx regr_sxy regr_syy reservoir_quantile sem skewness stddev stddev_pop stddev_samp string_agg
  sum sum_no_overflow sumkahan var_pop var_samp variance variant_group_object
  geomean geometric_mean json_group_array json_group_object json_group_structure variant_group_array wavg weighted_avg
`);

/** Their result depends on the order in which rows reach them. */
export const ORDER_SENSITIVE = words('any_value arbitrary array_agg first group_concat last list listagg string_agg');

/** These macros depend on the order of rows too, but take no ORDER BY. */
export const ORDERED_MACROS = words('json_group_array json_group_object variant_group_array');

/** The second argument says which row's first argument is the result. */
const PICKS_BY = words(
  'arg_max arg_max_null arg_max_nulls_last arg_min arg_min_null arg_min_nulls_last argmax argmin max_by min_by',
);

/** The result is one row's first argument, untouched. */
export const PICKS = new Set([
  ...PICKS_BY,
  ...words('any_value arbitrary first first_value lag last last_value lead nth_value'),
]);

export const VOLATILE = words('currval error gen_random_uuid nextval random setseed sleep_ms uuid uuidv4 uuidv7');

/** They make several rows of one. */
export const EXPANDING = words('generate_subscripts regexp_split_to_table unlist unnest');

/** They read something that a source keeps beside a cell. */
export const CELL_FUNCTIONS = words('cell_bytes cell_position token ttl writetime');

/** Keywords that the parser takes for columns. */
export const NILADIC = words(
  'current_catalog current_date current_role current_schema current_time current_timestamp current_user localtime localtimestamp session_user user',
);
